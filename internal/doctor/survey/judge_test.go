package survey

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"mcrd/internal/driver"
	"mcrd/internal/linkstate"
	"mcrd/internal/radio/nl80211"
	"mcrd/pkg/nav"
	"mcrd/test/testenv"
)

var self, peer, other = nav.MAC{2, 5: 1}, nav.MAC{2, 5: 2}, nav.MAC{2, 5: 3}

// An event adds to the evidence.
type event func(*evidence)

// shown has the monitor show a run of frames so many times.
func shown(times int, run ...nav.Frame) event {
	return func(e *evidence) {
		for _, f := range slices.Repeat(run, times) {
			e.frames.observe(&f)
		}
	}
}

// aggregates has the monitor show A-MPDUs whose subframes have stamps, to which each adds its own start.
func aggregates(numbered bool, stamps ...uint64) event {
	return func(e *evidence) {
		for n := range uint32(enough) {
			for _, stamp := range stamps {
				f := nav.Frame{Kind: nav.Data, Transmitter: peer, Receiver: self, Aggregated: numbered, Aggregate: n}
				if stamp != 0 {
					f.TSFT = uint64(n)*1000 + stamp
				}
				e.frames.observe(&f)
			}
		}
	}
}

// counts has a station's counters rise from zero.
func counts(sent, failed, retries uint64) event {
	n := linkstate.Some[uint64]
	return func(e *evidence) {
		e.stations.add([]linkstate.Station{{MAC: peer, Received: n(0), Sent: n(0), Failed: n(0), Retries: n(0)}})
		e.stations.add([]linkstate.Station{{MAC: peer, Received: n(200), Sent: n(sent), Failed: n(failed), Retries: n(retries)}})
	}
}

// surveyed gives readings ten seconds apart, each of the time and the busy time in milliseconds.
func surveyed(readings ...[2]int) event {
	ms := func(n int) linkstate.Optional[time.Duration] {
		return linkstate.Some(time.Duration(n) * time.Millisecond)
	}
	return func(e *evidence) {
		for i, r := range readings {
			e.times.add(time.Duration(i)*10*time.Second, nl80211.SurveyTimes{Active: ms(r[0]), Busy: ms(r[1])})
		}
	}
}

func requests(sent, answered uint64) event {
	return func(e *evidence) { e.requested, e.answered = sent, answered }
}

func judged(profile string, events ...event) Report {
	e := evidence{ibss: true, mesh: true, queues: true, frames: frames{self: self}}
	for _, event := range events {
		event(&e)
	}
	var p linkstate.Optional[driver.Profile]
	p.Value, p.Known = driver.Named(profile)
	var r Report
	r.Rows, r.Differences = e.judge(p)
	return r
}

func TestEvidenceIsJudged(t *testing.T) {
	var (
		overheard = nav.Frame{Kind: nav.Data, Transmitter: peer, Receiver: other}
		toSelf    = nav.Frame{Kind: nav.Data, Transmitter: peer, Receiver: self, TSFT: 1}
		beacon    = nav.Frame{Kind: nav.Management, Transmitter: peer, Receiver: nav.MAC{0xff}}
		sent      = nav.Frame{Kind: nav.Data, Transmitter: self, Receiver: peer, Sent: true}
		lost      = nav.Frame{Kind: nav.Data, Transmitter: self, Receiver: peer, Sent: true, Failed: true, Retries: 6, Rate: 6000}
		fromAP    = nav.Frame{Kind: nav.Data, Transmitter: other, Receiver: peer, Sent: true}
	)
	type answers = map[string]Answer
	for name, tt := range map[string]struct {
		events []event
		want   answers
	}{
		"only own traffic":   {[]event{shown(20, toSelf, beacon)}, answers{"monitor frames": Yes, "monitor others' frames": NotSeen, "monitor control frames": NotSeen, "monitor TSFT": Yes}},
		"no control frames":  {[]event{shown(20, overheard, nav.Frame{Damaged: true})}, answers{"monitor others' frames": Yes, "monitor control frames": Lacks, "monitor TSFT": Lacks}},
		"all frames":         {[]event{shown(1, overheard, nav.Frame{Kind: nav.ACK})}, answers{"monitor control frames": Yes}},
		"deaf monitor":       {[]event{counts(0, 0, 0)}, answers{"monitor frames": Lacks, "monitor TSFT": NotSeen}},
		"refused monitor":    {[]event{counts(50, 0, 0), func(e *evidence) { e.monitor = monitorRefused }}, answers{"monitor frames": Lacks, "transmit status of every frame": NotSeen}},
		"monitor turned off": {[]event{counts(50, 0, 0), func(e *evidence) { e.monitor = monitorOff }}, answers{"monitor frames": NotSeen}},

		"each stamped":      {[]event{aggregates(true, 1, 2, 3)}, answers{"monitor TSFT of subframes": Each, "monitor A-MPDU field": Yes}},
		"last stamped":      {[]event{aggregates(true, 0, 0, 3)}, answers{"monitor TSFT of subframes": Last}},
		"shared, no field":  {[]event{aggregates(false, 1, 1, 1)}, answers{"monitor TSFT of subframes": Shared, "monitor A-MPDU field": Lacks}},
		"no sign of A-MPDU": {[]event{aggregates(false, 1, 2, 3)}, answers{"monitor TSFT of subframes": NotSeen, "monitor A-MPDU field": NotSeen}},

		"full status": {[]event{counts(21, 1, 6), shown(20, sent), shown(1, lost), requests(4, 4)}, answers{
			"transmit status of every frame": Yes, "transmit status rate": Yes, "transmit status retries": Yes, "transmit status failures": Yes,
			"transmit status SO_WIFI_STATUS": Yes, "stations failed": Yes, "stations retries": Yes,
		}},
		"status on request": {[]event{counts(120, 20, 20), shown(20, sent), shown(100, fromAP)}, answers{
			"transmit status on the monitor": Yes, "transmit status of every frame": Lacks, "transmit status retries": NotSeen, "transmit status failures": NotSeen,
		}},
		"bare status": {[]event{counts(100, 20, 20), shown(100, sent)}, answers{
			"transmit status rate": Lacks, "transmit status retries": Lacks, "transmit status failures": Lacks,
		}},
		"no status":         {[]event{counts(120, 0, 0), requests(20, 0)}, answers{"transmit status on the monitor": Lacks, "transmit status SO_WIFI_STATUS": Lacks}},
		"requests not sent": {[]event{counts(0, 0, 0), requests(20, 0)}, answers{"transmit status SO_WIFI_STATUS": NotSeen, "stations expected throughput": NotSeen}},
		"reader behind":     {[]event{counts(120, 0, 0), func(e *evidence) { e.frames.dropped = 1 }}, answers{"transmit status of every frame": NotSeen}},

		"perfect link":    {[]event{counts(50, 0, 0)}, answers{"stations failed": NotSeen, "stations sent bytes": Lacks, "stations expected throughput": Lacks}},
		"frozen counters": {[]event{counts(0, 0, 0), shown(20, lost)}, answers{"stations sent": Lacks, "stations failed": Lacks, "stations retries": Lacks}},

		"sound survey":  {[]event{surveyed([2]int{500, 100}, [2]int{10400, 900})}, answers{"survey time": Yes, "survey busy": Yes, "survey tx": Lacks}},
		"idle channel":  {[]event{surveyed([2]int{0, 7}, [2]int{10000, 7})}, answers{"survey busy": NotSeen}},
		"frozen survey": {[]event{counts(0, 0, 0), surveyed([2]int{64, 8}, [2]int{64, 8})}, answers{"survey time": Implausible, "survey busy": Implausible}},
		"cleared":       {[]event{surveyed([2]int{0, 900}, [2]int{10000, 800})}, answers{"survey busy": Implausible}},
		"overfull":      {[]event{surveyed([2]int{0, 0}, [2]int{10000, 12000})}, answers{"survey busy": Implausible}},
		"one reading":   {[]event{surveyed([2]int{64, 8})}, answers{"survey time": NotSeen}},
	} {
		seen := answers{}
		for _, row := range judged("", tt.events...).Rows {
			seen[row.Group+" "+row.Item] = row.Seen
		}
		for item, want := range tt.want {
			if seen[item] != want {
				t.Errorf("%s: %s is %q, want %q", name, item, seen[item], want)
			}
		}
	}
}

func TestOnlyWhatWasSeenDiffersFromAProfile(t *testing.T) {
	for _, tt := range []struct {
		profile string
		events  []event
		want    []string
	}{
		{"ath9k", nil, nil},
		{"", []event{aggregates(false, 1, 1)}, nil},
		{"mt7915", []event{aggregates(true, 1, 1)}, nil},
		{"ath9k", []event{aggregates(false, 1, 1)}, []string{"TSFT of subframes", "A-MPDU field"}},
		{"iwlwifi", []event{surveyed([2]int{0, 0}, [2]int{10000, 5})}, []string{"mesh", "busy", "rx", "tx"}},
	} {
		report := judged(tt.profile, tt.events...)
		var text strings.Builder
		testenv.Must(t, report.WriteText(&text))
		var marked []string
		for line := range strings.Lines(text.String()) {
			if strings.Contains(line, "DIFFERS") {
				marked = append(marked, regexp.MustCompile(`  +`).Split(line, 3)[1])
			}
		}
		if !slices.Equal(marked, tt.want) || report.Differences != len(tt.want) {
			t.Errorf("%s: want %q to differ, have:\n%s", tt.profile, tt.want, &text)
		}
	}
}

func TestFramesGoOnlyToTheStrongestStationThatIsStillHeard(t *testing.T) {
	station := func(mac nav.MAC, signal int, received uint64) linkstate.Station {
		return linkstate.Station{MAC: mac, Signal: linkstate.Some(signal), Received: linkstate.Some(received)}
	}
	var s stations
	if s.add([]linkstate.Station{station(self, -30, 5), station(other, -80, 5), station(peer, -60, 5)}); s.nearest.Known {
		t.Errorf("chose %+v before any was heard", s.nearest)
	}
	if s.add([]linkstate.Station{station(self, -30, 5), station(other, -80, 6), station(peer, -60, 6)}); s.nearest.Value.MAC != peer {
		t.Errorf("chose %+v", s.nearest)
	}
}
