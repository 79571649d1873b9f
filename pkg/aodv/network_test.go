package aodv

import (
	"net/netip"
	"slices"
	"testing"
	"time"
)

func prefixes(texts ...string) (all []netip.Prefix) {
	for _, text := range texts {
		all = append(all, netip.MustParsePrefix(text))
	}
	return all
}

func outside(i int) netip.Addr { return netip.AddrFrom4([4]byte{198, 51, 100, byte(i)}) }

// announce has every node look for LANs and the rest of the world, and the named ones answer for a network.
func (m *mesh) announce(networks map[string]string) {
	for _, h := range m.hosts {
		h.nets = Networks{Ranges: prefixes("10.0.0.0/24", "192.168.0.0/16", "0.0.0.0/0")}
		if network, ok := networks[h.name]; ok {
			h.nets.Announced = prefixes(network)
		}
		h.node.SetNetworks(m.now, h.nets)
	}
}

func (m *mesh) wantPathTo(dst netip.Addr, from, want string) {
	m.t.Helper()
	if got, _ := m.at(from).pathTo(dst); got != want {
		m.t.Fatalf("at %v the path to %v is %s, want %s\n%s", m.now, dst, got, want, m.trace())
	}
}

func TestOneSearchServesAWholeNetworkAndTheNearerGatewayWins(t *testing.T) {
	eachPreset(t, func(t *testing.T, cfg Config) {
		m := newSite(t, cfg, "S-A-G S-B-C-H", "G", "H")
		var flows []*flow
		for i := range 200 {
			flows = append(flows, m.at("S").send(outside(i), 1, 0))
		}
		m.run(time.Second)
		for _, f := range flows {
			m.wantAllAnswered(f)
		}
		own := slices.DeleteFunc(m.messages("S", kindRequest), func(s sentMessage) bool { return s.purpose == forAnnouncement })
		if floods := len(own); floods > 3 {
			t.Errorf("%d floods", floods)
		}
		m.wantPathTo(outside(1), "S", "S-A-G")

		f := m.at("S").send(outside(1), 80, 50*ms)
		m.run(time.Second)
		m.at("G").crash()
		m.run(4 * time.Second)
		m.wantPathTo(outside(1), "S", "S-B-C-H")
		if gap := f.longestGap(); gap > 2*time.Second {
			t.Errorf("the move to the second gateway took %v", gap)
		}
	})
}

func TestDefaultRouteHidesNeitherNodesNorLANs(t *testing.T) {
	m := newMesh(t, preset("adaptive"), "L-B-S-G-D")
	m.announce(map[string]string{"G": "0.0.0.0/0", "L": "192.168.7.0/24"})
	printer := netip.MustParseAddr("192.168.7.9")
	for _, dst := range []netip.Addr{outside(1), m.at("D").addr, printer} {
		m.at("S").send(dst, 1, 0)
		m.run(500 * ms)
	}
	m.wantPathTo(outside(2), "S", "S-G")
	m.wantPath("S-G-D")
	m.wantPathTo(printer, "S", "S-B-L")

	// From one network to the other, and back.
	m.at("G").echo = true
	f := &flow{sent: 1, discards: map[Loss]int{}}
	m.at("L").handle(&packet{flow: f, src: printer, dst: outside(3)})
	m.run(time.Second)
	m.wantAllAnswered(f)
}

func TestRefusedAndWithdrawnNetworksHaveNoRoute(t *testing.T) {
	m := newMesh(t, preset("adaptive"), "S-A-L")
	m.announce(map[string]string{"L": "192.168.7.0/24"})
	s, l, printer := m.at("S"), m.at("L"), netip.MustParseAddr("192.168.7.9")
	s.send(printer, 100, 100*ms)
	m.run(time.Second)
	m.wantPathTo(printer, "S", "S-A-L")

	s.nets.Refused = prefixes("192.168.0.0/20")
	s.node.SetNetworks(m.now, s.nets)
	m.run(time.Second)
	m.wantPathTo(printer, "S", "S")
	m.wantPathTo(printer, "A", "A-L")

	l.nets.Announced = nil
	l.node.SetNetworks(m.now, l.nets)
	m.run(10 * ms)
	m.wantPathTo(printer, "A", "A")
}

func TestNoNetworkMayTakeTheMesh(t *testing.T) {
	m := newMesh(t, preset("aodv"), "S-A")
	m.announce(nil)
	for _, network := range prefixes("10.0.0.0/24", "10.0.0.0/25") {
		reply := message{kind: kindReply, dst: absent(0), scope: network, dstSeq: 1, orig: m.at("S").addr, lifetime: time.Second}
		if reply.dst = network.Addr().Next().Next().Next(); m.at("S").node.Receive(0, Datagram{Hop{Addr: m.at("A").addr}, 1, reply.encode()}) == nil {
			t.Errorf("took a route to %v", network)
		}
	}
}
