package doctor

import (
	"slices"
	"strings"
	"testing"

	"mcrd/internal/config"
	"mcrd/internal/testenv"
	"mcrd/pkg/kernelroute"
	"mcrd/pkg/nfhook"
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

// examine returns the findings that have a verdict.
func (p patient) examine(verdict Verdict, option ...string) []Finding {
	p.t.Helper()
	values := map[string][]string{"interface": {"wlan0"}, "protocol": {"mcr"}, "socket": {p.t.TempDir() + "/s"}}
	if len(option) > 0 {
		values[option[0]] = option[1:]
	}
	cfg, err := config.Load(config.Flags{Values: values})
	p.check(err)
	var report Report
	p.ns.Do(func() { report, err = Examine(p.t.Context(), cfg) })
	p.check(err)
	return slices.DeleteFunc(report.Findings, func(f Finding) bool { return f.Verdict != verdict })
}

func filter(hook, rules string) string {
	return "nft 'table inet fw { chain sub { udp dport 600-700 accept; }; chain c { type filter hook " + hook + " priority 0; " + rules + "; }; }'"
}

func TestEachFaultIsNamedAndItsFixMendsIt(t *testing.T) {
	for name, c := range map[string]struct {
		cause, option, check, detail string
		table, hook, byHand          bool // byHand: the fix is advice and no command
	}{
		"missing":           {cause: "ip link delete wlan0", check: "interface", detail: "does not exist", byHand: true},
		"down":              {cause: "ip link set wlan0 down", check: "interface", detail: "is down"},
		"no carrier":        {cause: "ip link set far down", check: "interface", detail: "no carrier", byHand: true},
		"no address":        {cause: "ip address flush dev wlan0", check: "address", detail: "no IPv4 address"},
		"outside the mesh":  {option: "prefix fd00:8::/64", check: "address", detail: "no address in fd00:8::/64", byHand: true},
		"no prefix":         {cause: "ip address flush dev wlan0; ip address add 10.9.0.1/32 dev wlan0", check: "address", detail: "does not say", byHand: true},
		"IPv6 disabled":     {cause: "sysctl net.ipv6.conf.wlan0.disable_ipv6=1", option: "prefix fd00:9::/64", check: "address", detail: "disabled", byHand: true},
		"forwarding":        {table: true, hook: true, cause: "sysctl net.ipv4.conf.wlan0.forwarding=0", check: "forwarding", detail: "ipv4.conf.wlan0"},
		"IPv6 forwarding":   {table: true, hook: true, cause: "sysctl net.ipv6.conf.all.forwarding=0", check: "forwarding", detail: "ipv6.conf.all"},
		"sent redirects":    {table: true, hook: true, cause: "sysctl net.ipv4.conf.all.send_redirects=1", check: "redirects", detail: "send_redirects"},
		"taken redirects":   {table: true, hook: true, cause: "sysctl net.ipv6.conf.wlan0.accept_redirects=1", check: "redirects", detail: "accept_redirects"},
		"rp_filter":         {table: true, hook: true, cause: "sysctl net.ipv4.conf.all.rp_filter=1 net.ipv4.conf.wlan0.rp_filter=0", check: "rp_filter", detail: "strict"},
		"arp_filter":        {cause: "sysctl net.ipv4.conf.all.arp_filter=1", check: "arp", detail: "arp_filter"},
		"closed input":      {cause: filter("input", "policy drop; ct state established accept; tcp dport 22 accept"), check: "firewall", detail: "IPv4 routing messages from wlan0"},
		"rejected output":   {cause: filter("output", "udp dport { 53, 654 } reject"), check: "firewall", detail: "IPv6 routing messages to wlan0"},
		"closed trap":       {cause: filter("forward", `policy drop; oifname "wlan*" accept`), check: "firewall", detail: "data from wlan0 to mcrd0"},
		"no discovery":      {cause: filter("input", "policy drop; iifname vmap { lo : accept, wlan0 : jump sub }"), check: "firewall", detail: "neighbour discovery"},
		"queue taken":       {hook: true, check: "nfqueue", detail: "another program", byHand: true},
		"queue not held":    {table: true, check: "nfqueue", detail: "does not hold", byHand: true},
		"monitor missing":   {option: "monitor mon0", check: "monitor", detail: "does not exist", byHand: true},
		"monitor of a wire": {option: "monitor far", check: "monitor", detail: "not an 802.11 monitor", byHand: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newPatient(t)
			p.hold(c.table, c.hook)
			p.run(c.cause)

			faults := p.examine(Fault, strings.Fields(c.option)...)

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
			if left := p.examine(Fault); len(left) > 0 {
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
		"another link's rules": filter("forward", "iifname eth0 drop"),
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

func TestUndecidableRuleIsNoFault(t *testing.T) {
	p := newPatient(t)
	p.run(filter("input", "meta mark 7 drop"))
	if !slices.ContainsFunc(p.examine(Unknown), func(f Finding) bool { return strings.Contains(f.Detail, "may drop") }) || len(p.examine(Fault)) > 0 {
		t.Errorf("want a doubt and no fault, have %+v and %+v", p.examine(Unknown), p.examine(Fault))
	}
}
