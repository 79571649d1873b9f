package aodv

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

func absent(i int) netip.Addr {
	return netip.AddrFrom4([4]byte{10, 1, octet(i / 250), octet(i%250 + 1)})
}

func eachPreset(t *testing.T, test func(*testing.T, Config)) {
	t.Helper()
	for _, name := range Presets() {
		t.Run(name, func(t *testing.T) { test(t, preset(name)) })
	}
}

func TestFirstPacketCrossesAChainAndTheMeshFallsSilent(t *testing.T) {
	eachPreset(t, func(t *testing.T, cfg Config) {
		t.Helper()
		if cfg.Metric == Activity {
			return // it is never silent
		}
		m := newMesh(t, cfg, "S-A-B-C-D")
		m.run(time.Minute)
		if len(m.sent) > 0 {
			t.Fatalf("idle nodes sent messages:\n%s", m.trace())
		}
		f := m.pingD("S", 5*time.Second)
		m.run(5100 * ms)
		m.wantAllAnswered(f)
		m.wantPaths("S-A-B-C-D")

		m.run(20 * time.Second)
		for _, h := range m.hosts {
			if _, pending := h.node.Deadline(); pending || len(h.kernel) > 0 {
				t.Errorf("%s is not idle: timer %v, routes %v", h.name, pending, h.kernel)
			}
		}
	})
}

func TestRingExpandsThenBacksOff(t *testing.T) { // RFC 3561 §6.3, §6.4
	m := newMesh(t, preset("aodv"), "S-A")
	f := m.at("S").send(absent(0), 1, 0)
	m.run(time.Minute)

	type try struct {
		At  Time
		TTL int
	}
	var got []try
	for _, s := range m.messages("S", kindRequest) {
		got = append(got, try{s.at, s.ttl})
	}
	want := []try{{0, 1}, {60 * ms, 3}, {160 * ms, 5}, {300 * ms, 7}, {480 * ms, 35}, {3280 * ms, 35}}
	if diff := cmp.Diff(want, got); diff != "" || f.discards[Unreachable] != 1 {
		t.Errorf("discarded %v; requests (-want +got):\n%s", f.discards, diff)
	}
}

func TestWaitingPacketsShareOneSearchAndKeepTheirOrder(t *testing.T) {
	m := newMesh(t, preset("mcr"), "S-A-B-D")
	f := m.at("S").send(m.at("D").addr, 200, 0)
	m.run(time.Second)
	if n := len(m.messages("S", kindRequest)); n != 1 || len(f.arrived) != 200 || !slices.IsSorted(f.arrived) {
		t.Errorf("%d requests; arrived: %v", n, f.arrived)
	}
}

func TestRequestsAndHeldPacketsAreLimited(t *testing.T) { // RFC 3561 §6.3
	m := newMesh(t, preset("aodv"), "S-A")
	var flows []*flow
	for i := range 600 {
		flows = append(flows, m.at("S").send(absent(i), 1, 0))
	}
	m.run(time.Minute)
	m.wantRequestsWithinLimit("S")
	total := map[Loss]int{}
	for _, f := range flows {
		for why, n := range f.discards {
			total[why] += n
		}
	}
	if diff := cmp.Diff(map[Loss]int{Unreachable: 512, Overflow: 88}, total); diff != "" {
		t.Errorf("discards (-want +got):\n%s", diff)
	}
}

func TestRelayAnswersAndTellsTheDestination(t *testing.T) { // RFC 3561 §6.6.2, §6.6.3
	m := newMesh(t, preset("aodv"), "S-A-B-D X-A")
	m.pingD("S", 3*time.Second)
	m.run(time.Second)
	m.sent = nil
	f := m.pingD("X", 0)
	m.run(20 * ms)
	m.wantAllAnswered(f)
	m.wantPaths("X-A-B-D")
	if x, d := m.messages("X", kindRequest), m.messages("D", kindRequest); len(x) != 1 || x[0].ttl != 1 || len(d) != 0 {
		t.Errorf("want one request, from X at TTL 1:\n%s", m.trace())
	}
}

func TestDestinationOnlyFlagKeepsRelaysFromAnswering(t *testing.T) {
	m := newMesh(t, preset("aodv", func(c *Config) { c.DestinationOnly = true }), "S-A-B-D X-A")
	m.pingD("S", 3*time.Second)
	m.run(time.Second)
	f := m.pingD("X", 0)
	m.run(50 * ms)
	if len(f.arrived) > 0 {
		t.Fatal("the ring of one hop was answered")
	}
	m.run(200 * ms)
	m.wantAllAnswered(f)
}

func TestOneWayLinkIsBlacklisted(t *testing.T) { // RFC 3561 §6.8
	eachPreset(t, func(t *testing.T, cfg Config) {
		t.Helper()
		m := newMesh(t, cfg, "S>D S-A-B-D")
		f := m.pingD("S", 20*time.Second)
		m.run(3 * time.Second)
		if !slices.ContainsFunc(m.at("D").node.Neighbours(), func(n Neighbour) bool { return n.Blacklisted }) {
			t.Error("D has not blacklisted S")
		}
		m.run(17 * time.Second)
		m.wantPaths("S-A-B-D")
		if f.echoed < f.sent*9/10 {
			t.Errorf("%d of %d answered", f.echoed, f.sent)
		}
	})
}

func TestFarNodeBecomesANeighbour(t *testing.T) {
	m := newMesh(t, preset("aodv"), "S-A-B-D")
	m.pingD("S", 3*time.Second)
	m.run(time.Second)
	m.link("S-D", true)
	m.at("D").send(absent(0), 1, 0)
	m.run(time.Second)
	m.wantPaths("S-D")
}

func TestAbsentNodeIsFoundSoonAfterItReturns(t *testing.T) {
	eachPreset(t, func(t *testing.T, cfg Config) {
		t.Helper()
		m := newMesh(t, cfg, "S-A-D")
		m.at("D").crash()
		f := m.pingD("S", 80*time.Second)
		m.run(time.Minute)
		m.at("D").boot(0, true)
		m.run(6 * time.Second)
		if n := len(m.messages("S", kindRequest)); f.echoed == 0 || n > 60 {
			t.Errorf("%d answered, after %d requests", f.echoed, n)
		}
	})
}

func TestReplyForANewNumberStillReachesItsOriginator(t *testing.T) {
	// A already has a better route than the reply offers. It must pass on its own.
	m := newMesh(t, preset("aodv"), "S-A-D A-B")
	m.pingD("S", time.Second)
	m.run(time.Second)
	m.sent = nil
	d := m.at("D")
	m.inject("B", "A", message{kind: kindReply, dst: d.addr, dstSeq: d.node.seq, hops: 5, orig: m.at("S").addr, lifetime: time.Second})
	if got := m.messages("A", kindReply); len(got) != 1 || got[0].hops != 1 || got[0].to != m.at("S").addr {
		t.Errorf("want A's own route of one hop sent to S:\n%s", m.trace())
	}
}

func TestForeignAddressesAreRefused(t *testing.T) {
	m := newMesh(t, preset("aodv"), "S-A")
	a := m.at("A")
	a.node.accept = netip.MustParsePrefix("10.0.0.0/24").Contains
	for _, bad := range []string{"0.0.0.0", "127.0.0.1", "224.0.0.1", "255.255.255.255", "10.0.1.1"} {
		reply := message{kind: kindReply, dst: netip.MustParseAddr(bad), dstSeq: 1, orig: a.addr, lifetime: time.Second}
		if err := a.node.Receive(0, Datagram{Hop{Addr: m.at("S").addr}, 1, reply.encode()}); err == nil || len(a.kernel) > 0 {
			t.Errorf("a route to %s: error %v, routes %v", bad, err, a.kernel)
		}
	}
}

func TestFullTableKeepsItsRoutesAndRecovers(t *testing.T) {
	m := newMesh(t, preset("aodv", func(c *Config) { c.MaxRoutes = 8 }), "S-A-D X-A F")
	f := m.pingD("S", 5*time.Second)
	m.run(time.Second)
	for i := range 100 {
		m.inject("F", "A", message{kind: kindRequest, id: 1, orig: absent(i), origSeq: 1, dst: absent(999)})
	}
	m.run(5 * time.Second)
	m.wantAllAnswered(f)
	if n := len(m.at("A").node.routes.entries); n != 8 {
		t.Errorf("the table has %d entries, want 8", n)
	}
	m.run(30 * time.Second)
	f = m.pingD("X", time.Second)
	m.run(2 * time.Second)
	m.wantAllAnswered(f)
}

func TestOneWayLinkIsBlacklistedForASearchThatWeighsNoLoss(t *testing.T) {
	m := newMesh(t, preset("adaptive"), "A-B-D")
	m.add("S", preset("aodv"))
	m.link("S>D S-A", true)
	m.pingD("S", 10*time.Second)
	m.run(10 * time.Second)
	m.wantPaths("S-A-B-D")
}
