# Plays a scenario of testdata/ns2 in ns-2.35:
#
#	ns play.tcl SCENARIO.toml AODV|DSR|DSDV|DumbAgent SEED [TRACE]
#
# It reads the very files that mcrd sim reads. Of the scenario it takes the keys below, and all
# else is the default of both: two-ray ground, a range of 250 m, carrier sense to 550 m, and
# queues of 50 packets.
lassign $argv scenario agent seed trace

proc contents {path} {
	set channel [open $path]
	set text [read $channel]
	close $channel
	return $text
}

foreach key {duration data_rate basic_rate rts_threshold movement file} {
	if {![regexp -line "^$key = \"?(\[^\"\]+)" [contents $scenario] -> given($key)]} {
		error "$scenario does not set $key"
	}
}
set moves [contents [file join [file dirname $scenario] $given(movement)]]
set flows [contents [file join [file dirname $scenario] $given(file)]]
set count [regexp -all { set X_ } $moves]

Mac/802_11 set dataRate_ $given(data_rate)Mb
Mac/802_11 set basicRate_ $given(basic_rate)Mb
Mac/802_11 set RTSThreshold_ $given(rts_threshold)
Agent/UDP set packetSize_ 2200 ;# or a payload over 1,000 bytes goes in two packets

set ns_ [new Simulator]
$defaultRNG seed $seed
lassign [expr {$trace eq "" ? "OFF /dev/null" : [list ON $trace]}] tracing trace
set log [open $trace w]
$ns_ trace-all $log

set field [new Topography]
$field load_flatgrid 1500 300
create-god $count
set queue Queue/DropTail/PriQueue
if {$agent eq "DSR"} {
	set queue CMUPriQueue ;# the only one that ns-2's DSR works with
}
$ns_ node-config -topoInstance $field -channel [new Channel/WirelessChannel] \
	-propType Propagation/TwoRayGround -antType Antenna/OmniAntenna -phyType Phy/WirelessPhy \
	-macType Mac/802_11 -llType LL -ifqType $queue -ifqLen 50 -adhocRouting $agent \
	-agentTrace $tracing -routerTrace $tracing -macTrace OFF -movementTrace OFF
for {set n 0} {$n < $count} {incr n} {
	set node_($n) [$ns_ node]
}
eval $moves

regsub -all -line {#.*} $flows {} flows
foreach {src dst start stop rate size} $flows {
	set source [$ns_ create-connection UDP $node_($src) Null $node_($dst) 0]
	set cbr [$source attach-app Traffic/CBR]
	$cbr set packetSize_ $size
	$cbr set rate_ [expr {8 * $size * $rate}]
	$ns_ at $start "$cbr start"
	$ns_ at $stop "$cbr stop"
}

$ns_ at [string trimright $given(duration) s] {$ns_ flush-trace; close $log; exit}
$ns_ run
