package nfhook_test

import (
	"errors"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"mcrd/pkg/nfhook"
	"mcrd/test/testenv"
)

// openHolding routes c's addresses to a trap. The function that it returns gives them their route.
func (r *relay) openHolding() (held <-chan *nfhook.Packet, route func()) {
	r.t.Helper()
	opts := options()
	opts.Trap = &nfhook.Trap{Name: "trap", NextHop4: netip.MustParseAddr("192.0.0.8"), NextHop6: netip.MustParseAddr("fe80::654")}
	ip := func(command string) { r.Run(r.t, "ip", strings.Fields(command)...) }
	ip("link add trap up type veth peer name void")
	ip("link set void up")
	ip("route add 10.9.2.1 via 192.0.0.8 dev trap onlink")
	ip("route add fd09:2::1 via fe80::654 dev trap")
	r.openWith(opts)
	r.check(r.hook.CanHold())
	packets := make(chan *nfhook.Packet, 1024)
	go func() {
		for p, err := r.hook.ReadPacket(); !errors.Is(err, os.ErrClosed); p, err = r.hook.ReadPacket() {
			packets <- p
		}
	}()
	return packets, func() {
		ip("route delete 10.9.2.1")
		ip("route delete fd09:2::1")
	}
}

func (r *relay) next(held <-chan *nfhook.Packet) *nfhook.Packet {
	r.t.Helper()
	select {
	case p := <-held:
		return p
	case <-time.After(5 * time.Second):
		r.t.Fatal("no packet was held")
		return nil
	}
}

func TestHeldPacketsGoOnAndLeaveNoFlowWaiting(t *testing.T) {
	const mark = 0x8000_0001
	r := newRelay(t)
	r.Run(t, "nft", "table ip host { chain in { type nat hook prerouting priority -100; ip daddr 10.9.1.2 dnat to 10.9.2.1; }; }")
	held, route := r.openHolding()
	var packets []*nfhook.Packet
	var sinks []socket
	for _, v := range versions() {
		from, to := r.ends(v)
		own := r.socket(r.NS, v.relay, dataPort)
		own.set(unix.SOL_SOCKET, unix.SO_MARK, mark)
		for range 2 {
			from.send(to.addr, notECT, nil)
			forwarded := r.next(held)
			own.send(to.addr, notECT, nil)
			local := r.next(held)
			if forwarded.Source != v.a || forwarded.Destination != v.c || forwarded.Ifindex != left || local.Ifindex != 0 || local.Mark != mark {
				t.Errorf("held %+v and %+v", forwarded, local)
			}
			packets, sinks = append(packets, forwarded, local), append(sinks, to, to)
		}
	}
	v := versions()[0]
	from := r.socket(r.a, v.a, dataPort+1)
	for range 2 {
		from.send(netip.AddrPortFrom(v.relay, dataPort), notECT, nil)
		p := r.next(held)
		if p.Destination != v.c || !p.Translated {
			t.Errorf("held %+v, want it translated to %v", p, v.c)
		}
		packets, sinks = append(packets, p), append(sinks, sinks[0])
	}
	if listing := r.Run(t, "nft", "list table inet mcrd"); !strings.Contains(listing, "ct original ip daddr") {
		t.Errorf("nft lists the table as\n%s", listing)
	}

	route()
	for i, p := range packets {
		r.check(p.Release())
		sinks[i].receive()
	}
	if sets := r.Run(t, "nft", "list set inet mcrd waiting4") + r.Run(t, "nft", "list set inet mcrd waiting6"); strings.Contains(sets, "elements") {
		t.Errorf("flows still wait:\n%s", sets)
	}
}

// A saved ruleset has this table in it, perhaps without the rules' xtables targets.
func TestHoldsAfterASavedRulesetIsRestored(t *testing.T) {
	r := newRelay(t)
	r.Run(t, "nft", `table inet host {
		chain in { type nat hook prerouting priority -100; udp dport 9 dnat ip to 10.9.2.1; }
		chain out { type nat hook postrouting priority 100; udp dport 9 masquerade; }
	}`)
	held, _ := r.openHolding()
	r.Run(t, "nft", "flush ruleset\n"+r.Run(t, "nft", "list ruleset"))
	<-r.hook.Changes()
	r.Do(func() { r.check(r.hook.Sync()) })
	from, to := r.ends(versions()[0])
	from.send(to.addr, notECT, nil)
	r.next(held)
}

func TestOnlyPacketsWithinTheLimitsAreHeld(t *testing.T) {
	r := newRelay(t)
	r.Run(t, "nft", "table inet host { chain forward { type filter hook forward priority 0; counter; }; }")
	held, _ := r.openHolding()
	port := uint16(dataPort)
	expect := func(when string, want bool, err func() error) {
		t.Helper()
		r.Do(func() { r.check(err()) })
		for _, v := range versions() {
			port++
			// A local packet, which is always held, shows when the other has had its turn.
			from, own := r.socket(r.a, v.a, port), r.socket(r.NS, v.relay, port)
			from.send(netip.AddrPortFrom(v.c, 9), notECT, nil)
			pass(from, own, notECT)
			own.send(netip.AddrPortFrom(v.c, 9), notECT, nil)
			if got := r.next(held).Ifindex == left; got != want {
				t.Fatalf("%s: %v held %t, want %t", when, v.a, got, want)
			}
			if want {
				r.next(held)
			}
		}
	}
	limit := func(v4, v6 string) func() error {
		return func() error {
			return r.hook.LimitTransit([]netip.Prefix{netip.MustParsePrefix(v4), netip.MustParsePrefix(v6)})
		}
	}
	expect("exempt", false, func() error { return r.hook.SetExempt([]string{"mesh1"}) })
	expect("no longer exempt", true, func() error { return r.hook.SetExempt(nil) })
	expect("within the limit", true, limit("10.9.2.0/23", "fd09:2::/63"))
	expect("beyond the limit, and routed to the trap", true, limit("10.9.4.0/23", "fd09:4::/63"))
	for _, family := range []string{"-4", "-6"} {
		r.Run(t, "ip", family, "route", "add", "default", "dev", "mesh2", "table", "7")
		r.Run(t, "ip", family, "rule", "add", "iif", "mesh1", "lookup", "7")
	}
	expect("beyond the limit, and routed by a rule", false, func() error { return nil })
	expect("no longer from the mesh", true, func() error { return r.hook.SetInterfaces(nil) })

	if r.hook.SetExempt([]string{""}) == nil || r.hook.SetInterfaces([]string{strings.Repeat("x", 16)}) == nil ||
		r.hook.LimitTransit([]netip.Prefix{{}}) == nil {
		t.Error("accepted a bad name or prefix")
	}
}

func TestReadOutputRules(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "nft")
	ns := testenv.Namespace(t)
	for _, c := range []struct {
		rules string
		want  nfhook.OutputRules
	}{
		{"add rule ip host forward oifname wlan0; add rule ip host aside meta skuid 0", nfhook.OutputRules{}},
		{"add rule ip host output oif lo", nfhook.OutputRules{Interface: true}},
		{"add rule ip host output jump aside; add rule ip host aside oifname wlan0", nfhook.OutputRules{Interface: true}},
		{"add rule ip host output udp dport vmap { 9: goto aside }; add rule ip host aside meta skgid 1", nfhook.OutputRules{Socket: true}},
		{"add rule ip host output oifname wlan0; add rule ip host leaving meta cgroup 1", nfhook.OutputRules{Interface: true, Socket: true}},
	} {
		ns.Run(t, "nft", `flush ruleset; table ip host {
			chain forward { type filter hook forward priority 0; }
			chain output { type filter hook output priority 0; }
			chain leaving { type filter hook postrouting priority 0; }
			chain aside { }
		}; `+c.rules)
		ns.Do(func() {
			if got, err := nfhook.ReadOutputRules(); err != nil || got != c.want {
				t.Errorf("%s: got %+v, want %+v; error %v", c.rules, got, c.want, err)
			}
		})
	}
}
