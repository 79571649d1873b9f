package doctor

import (
	"slices"
	"strings"
	"testing"

	"mcrd/internal/config"
	"mcrd/pkg/kernelroute"
	"mcrd/pkg/nfhook"
	"mcrd/test/testenv"
)

// A patient is a namespace whose wlan0 is sound, in both families.
type patient struct {
	t  *testing.T
	ns *testenv.NS
}

func newPatient(t *testing.T) patient {
	t.Helper()
	testenv.Tool(t, "nft", "sysctl")
	p := patient{t, testenv.Namespace(t)}
	p.run(`ip link add wlan0 type veth peer name far && ip link set far up && ip link set wlan0 up &&
		ip address add 10.9.0.1/24 dev wlan0 && ip address add fd00:9::1/64 dev wlan0 nodad`)
	return p
}

func (p patient) run(script string) {
	p.t.Helper()
	p.ns.Run(p.t, "sh", "-ec", script)
}

// hold does to the kernel what a daemon does as it starts, and never mends it.
func (p patient) hold(table, hook bool) {
	p.t.Helper()
	p.ns.Do(func() {
		names := []string{"wlan0"}
		if table {
			links, err := kernelroute.ReadInterfaces(names)
			p.check(err)
			table, err := kernelroute.Open(kernelroute.Options{Interfaces: names, Prefixes: links[0].Addrs[:2]})
			p.check(err)
			p.t.Cleanup(func() { p.check(table.Close()) })
		}
		if hook {
			hook, err := nfhook.Open(nfhook.Options{Interfaces: names})
			p.check(err)
			p.t.Cleanup(func() { p.ns.Do(func() { p.check(hook.Close()) }) })
		}
	})
}

func (p patient) check(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

// examine returns the findings that have a verdict. Options are keys and their values, parted by semicolons.
func (p patient) examine(verdict Verdict, option ...string) []Finding {
	p.t.Helper()
	values := map[string][]string{"interface": {"wlan0"}, "protocol": {"mcr"}, "socket": {p.t.TempDir() + "/s"}}
	for options := range strings.SplitSeq(strings.Join(option, " "), ";") {
		if words := strings.Fields(options); len(words) > 0 {
			values[words[0]] = words[1:]
		}
	}
	cfg, err := config.Load(config.Flags{Values: values})
	p.check(err)
	var report Report
	p.ns.Do(func() { report, err = Examine(p.t.Context(), cfg) })
	p.check(err)
	return slices.DeleteFunc(report.Findings, func(f Finding) bool { return f.Verdict != verdict })
}

const (
	wan = `ip link add wan0 up type veth peer name router; ip link set router up; ip address add 192.168.1.1/24 dev wan0; `
	way = wan + `ip route add default via 192.168.1.2; `
	// meshOnly would do if no packet ever fell into the trap.
	meshOnly = `policy drop; oifname "wlan*" accept`
	// natIntoMesh is for the hosts behind wan0.
	natIntoMesh = `nft 'table inet n { chain post { type nat hook postrouting priority srcnat; oifname wlan0 masquerade; }; }'; `
)

func filter(hook, rules string) string {
	return "nft 'table inet fw { chain sub { udp dport 600-700 accept; }; chain c { type filter hook " + hook + " priority 0; " + rules + "; }; }'"
}

func TestEachFaultIsNamedAndItsFixMendsIt(t *testing.T) {
	for name, c := range map[string]struct {
		cause, option, check, detail string
		table, hook, byHand          bool // byHand: the fix is advice and no command
	}{
		"missing":              {cause: "ip link delete wlan0", check: "interface", detail: "does not exist", byHand: true},
		"down":                 {cause: "ip link set wlan0 down", check: "interface", detail: "is down"},
		"no carrier":           {cause: "ip link set far down", check: "interface", detail: "no carrier", byHand: true},
		"no address":           {cause: "ip address flush dev wlan0", check: "address", detail: "no IPv4 address"},
		"outside the mesh":     {option: "prefix fd00:8::/64", check: "address", detail: "no address in fd00:8::/64", byHand: true},
		"no prefix":            {cause: "ip address flush dev wlan0; ip address add 10.9.0.1/32 dev wlan0", check: "address", detail: "does not say", byHand: true},
		"only the way out":     {cause: "ip address flush dev wlan0; ip address add 10.9.0.1/32 dev wlan0", option: "prefix 0.0.0.0/0", check: "address", detail: "no gateway is taken", byHand: true},
		"IPv6 disabled":        {cause: "sysctl net.ipv6.conf.wlan0.disable_ipv6=1", option: "prefix fd00:9::/64", check: "address", detail: "disabled", byHand: true},
		"forwarding":           {table: true, hook: true, cause: "sysctl net.ipv4.conf.wlan0.forwarding=0", check: "forwarding", detail: "ipv4.conf.wlan0"},
		"IPv6 forwarding":      {table: true, hook: true, cause: "sysctl net.ipv6.conf.all.forwarding=0", check: "forwarding", detail: "ipv6.conf.all"},
		"sent redirects":       {table: true, hook: true, cause: "sysctl net.ipv4.conf.all.send_redirects=1", check: "redirects", detail: "send_redirects"},
		"taken redirects":      {table: true, hook: true, cause: "sysctl net.ipv6.conf.wlan0.accept_redirects=1", check: "redirects", detail: "accept_redirects"},
		"rp_filter":            {table: true, hook: true, cause: "sysctl net.ipv4.conf.all.rp_filter=1 net.ipv4.conf.wlan0.rp_filter=0", check: "rp_filter", detail: "strict"},
		"arp_filter":           {cause: "sysctl net.ipv4.conf.all.arp_filter=1", check: "arp", detail: "arp_filter"},
		"closed input":         {cause: filter("input", "policy drop; ct state established accept; tcp dport 22 accept"), check: "firewall", detail: "IPv4 routing messages from wlan0"},
		"rejected output":      {cause: filter("output", "udp dport { 53, 654 } reject"), check: "firewall", detail: "IPv6 routing messages to wlan0"},
		"bridge port":          {cause: "ip link add br0 type bridge; ip link set wlan0 master br0", check: "interface", detail: "port of the bridge br0", byHand: true},
		"loopback":             {option: "interface lo", check: "interface", detail: "loopback", byHand: true},
		"no ARP":               {cause: "ip link set wlan0 arp off", check: "interface", detail: "ARP turned off"},
		"no multicast":         {cause: "ip link set wlan0 multicast off", check: "interface", detail: "multicast"},
		"idle pattern":         {option: "interface wg*", check: "interface", detail: "no interface matches wg*", byHand: true},
		"own arp_filter":       {table: true, hook: true, cause: "sysctl net.ipv4.conf.wlan0.arp_filter=1", check: "arp", detail: "wlan0.arp_filter"},
		"arp_ignore":           {cause: "sysctl net.ipv4.conf.wlan0.arp_ignore=8", check: "arp", detail: "arp_ignore"},
		"uplink missing":       {option: "uplink wan0", check: "uplink", detail: "does not exist", byHand: true},
		"uplink in the mesh":   {cause: "ip link property add dev wlan0 altname wan0", option: "uplink wan0", check: "uplink", detail: "is a mesh interface", byHand: true},
		"uplink is a port":     {cause: wan + "ip link add br0 type bridge; ip link set wan0 master br0", option: "uplink wan0", check: "uplink", detail: "port of the bridge", byHand: true},
		"uplink leads nowhere": {cause: wan, option: "uplink wan0", check: "uplink", detail: "no IPv4 way out", byHand: true},
		"closed uplink":        {cause: way + filter("forward", meshOnly), option: "uplink wan0", check: "firewall", detail: "IPv4 data from wlan0 to wan0"},
		"closed to answers":    {cause: way + filter("forward", "policy drop; iifname wlan0 accept"), option: "announce 0.0.0.0/0", check: "firewall", detail: "answers from wan0 to wlan0"},
		"announced nothing":    {option: "announce 172.20.0.0/16", check: "announce", detail: "no route to it", byHand: true},
		"announced no way out": {cause: wan, option: "announce 0.0.0.0/0", check: "announce", detail: "no route to it", byHand: true},
		"announced the trap":   {cause: way, option: "announce 10.9.0.128/25", check: "announce", detail: "no route to it", byHand: true},
		"rival route":          {cause: wan + "ip route add 10.9.0.0/16 via 192.168.1.2", option: "prefix 10.9.0.0/16", check: "routes", detail: "10.9.0.0/16 by wan0 hides"},
		"refused default":      {cause: "ip route add unreachable default metric 9999", option: "prefix 0.0.0.0/0", check: "routes", detail: "hides the mesh's gateways"},
		"VPN":                  {cause: wan + "ip route add default dev wan0 table 52; ip rule add priority 5270 lookup 52", check: "routes", detail: "priority 5270 takes packets for 10.9.0.0/24"},
		"refusing rule":        {cause: "ip -6 rule add priority 90 to fc00::/7 prohibit", option: "route_table 100", check: "routes", detail: "priority 90"},
		"table out of reach":   {cause: "ip rule add fwmark 1 lookup 100", option: "route_table 100", check: "routes", detail: "no lookup for 10.9.0.0/24 reaches table 100"},
		"table behind main":    {cause: "ip rule add priority 40000 lookup 100", option: "route_table 100", check: "routes", detail: "reaches table 100"},
		"trap of a rule":       {cause: wan + "ip rule add iif wan0 lookup 7; " + filter("forward", meshOnly), check: "firewall", detail: "data from wan0 to mcrd0"},
		"trap of an owner":     {cause: filter("output", meshOnly+"; meta skuid 7 counter"), check: "firewall", detail: "data to mcrd0"},
		"trap without NAT":     {cause: wan + natIntoMesh + "ip rule add iif wan0 lookup 7", check: "nat", detail: "does not translate IPv4 data from wan0 to mcrd0"},
		"no discovery":         {cause: filter("input", "policy drop; iifname vmap { lo : accept, wlan0 : jump sub }"), check: "firewall", detail: "neighbour discovery"},
		"queue taken":          {hook: true, check: "nfqueue", detail: "another program", byHand: true},
		"queue not held":       {table: true, check: "nfqueue", detail: "does not hold", byHand: true},
		"monitor missing":      {option: "monitor mon0", check: "monitor", detail: "does not exist", byHand: true},
		"monitor of a wire":    {option: "monitor far", check: "monitor", detail: "not an 802.11 monitor", byHand: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newPatient(t)
			p.hold(c.table, c.hook)
			p.run(c.cause)

			faults := p.examine(Fault, c.option)

			if !slices.ContainsFunc(faults, func(f Finding) bool { return strings.Contains(f.Detail, c.detail) }) ||
				slices.ContainsFunc(faults, func(f Finding) bool { return f.Check != c.check || f.Fix == "" }) {
				t.Fatalf("want only faults of %s, with fixes, and %q among them; have %+v", c.check, c.detail, faults)
			}
			if c.byHand {
				return
			}
			for _, f := range faults {
				p.run(strings.TrimPrefix(f.Fix, "add one, for example: "))
			}
			if left := p.examine(Fault, c.option); len(left) > 0 {
				t.Errorf("the fixes of %+v leave %+v", faults, left)
			}
		})
	}
}

func TestSoundMachinesHaveNoFault(t *testing.T) {
	for name, cause := range map[string]string{
		"what mcrd will set": "sysctl net.ipv4.ip_forward=0 net.ipv4.conf.all.rp_filter=1 net.ipv4.conf.all.send_redirects=1",
		"an open firewall": filter("input", "policy drop; ct state vmap { established : accept, invalid : drop }; "+
			"ip saddr 192.0.2.0/24 drop; meta l4proto ipv6-icmp accept; iif wlan0 udp dport { 1-9, 650-660 } counter jump sub"),
		"another link's rules":   filter("forward", "iifname eth0 drop"),
		"rules without the trap": wan + natIntoMesh + filter("forward", meshOnly),
		"wg-quick":               wan + "ip route add default dev wan0 table 9; ip rule add not fwmark 9 lookup 9; ip rule add lookup main suppress_prefixlength 0",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newPatient(t)
			p.run(cause)
			for _, running := range []bool{false, true} {
				p.hold(running, running)
				doubts := slices.DeleteFunc(p.examine(Unknown), func(f Finding) bool { return f.Check != "firewall" })
				if found := slices.Concat(doubts, p.examine(Fault)); len(found) > 0 {
					t.Errorf("running %t: %+v", running, found)
				}
			}
		})
	}
}

func TestSoundGatewayBesideAVPN(t *testing.T) {
	t.Parallel()
	const options = "interface wlan* wg*; uplink wan0; announce 192.168.1.0/24; route_table 100; prefix 10.9.0.0/24 0.0.0.0/0"
	p := newPatient(t)
	p.run(way + "ip route add default dev wan0 table 52; ip rule add priority 5270 lookup 52; " +
		filter("forward", "policy drop; ct state established accept; iifname wlan0 oifname { wlan0, wan0, mcrd0 } accept"))
	notes := p.examine(Note, options)
	if faults := p.examine(Fault, options); len(faults) > 0 || len(notes) != 2 || notes[0].Check != "interface" || notes[1].Check != "nat" {
		t.Fatalf("want notes on wg* and NAT alone, have %+v and %+v", notes, faults)
	}
	p.run(notes[1].Fix)
	if left := p.examine(Note, options); len(left) != 1 {
		t.Errorf("the fix leaves %+v", left)
	}
}

func TestNotes(t *testing.T) {
	for detail, c := range map[string]struct{ cause, option string }{
		"10.9.0.128/25 by wan0 takes that part": {cause: wan + "ip route add 10.9.0.128/25 dev wan0"},
		"only the default route":                {way, "announce 172.20.0.0/16"},
		"no IPv6 way out":                       {way, "uplink wan0"},
		"sends ARP on wlan0 from 10.9.0.1":      {"ip address add 10.8.0.1/32 dev wlan0", "prefix 10.8.0.0/24"},
	} {
		t.Run(detail, func(t *testing.T) {
			t.Parallel()
			p := newPatient(t)
			p.run(c.cause)
			notes, faults := p.examine(Note, c.option), p.examine(Fault, c.option)
			if len(faults) > 0 || !slices.ContainsFunc(notes, func(f Finding) bool { return strings.Contains(f.Detail, detail) }) {
				t.Errorf("have %+v and %+v", notes, faults)
			}
		})
	}
}

func TestUndecidableRuleIsNoFault(t *testing.T) {
	p := newPatient(t)
	p.run(filter("input", "meta mark 7 drop"))
	if !slices.ContainsFunc(p.examine(Unknown), func(f Finding) bool { return strings.Contains(f.Detail, "may drop") }) || len(p.examine(Fault)) > 0 {
		t.Errorf("want a doubt and no fault, have %+v and %+v", p.examine(Unknown), p.examine(Fault))
	}
}
