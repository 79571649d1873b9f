package aodv_test

import (
	"fmt"
	"log"
	"math/rand/v2"
	"net/netip"

	"mcrd/pkg/aodv"
)

// A station is a Host whose messages wait in an outbox.
type station struct {
	addr   netip.Addr
	node   *aodv.Node
	outbox []aodv.Datagram
}

func (s *station) Send(d aodv.Datagram)   { s.outbox = append(s.outbox, d) }
func (*station) DeleteRoute(netip.Prefix) {}
func (*station) Radio(int) aodv.Radio     { return aodv.Radio{} }
func (*station) Link(aodv.Hop) aodv.Link  { return aodv.Link{} }

func (s *station) SetRoute(dst netip.Prefix, via aodv.Hop) {
	fmt.Println(s.addr, "routes", dst, "via", via.Addr)
}

func (s *station) deliverTo(peer *station) {
	for _, d := range s.outbox {
		d.Peer = aodv.Hop{Addr: s.addr}
		if err := peer.node.Receive(0, d); err != nil {
			log.Fatal(err)
		}
	}
	s.outbox = nil
}

type packet struct{ src, dst netip.Addr }

func (p packet) Source() netip.Addr      { return p.src }
func (p packet) Destination() netip.Addr { return p.dst }
func (packet) Release(via aodv.Hop)      { fmt.Println("the packet leaves for", via.Addr) }
func (packet) Discard(aodv.Loss)         { fmt.Println("the packet is lost") }

func newStation(addr string) *station {
	s := &station{addr: netip.MustParseAddr(addr)}
	cfg, err := aodv.Preset("aodv")
	if err != nil {
		log.Fatal(err)
	}
	s.node, err = aodv.New(cfg, aodv.Options{Host: s, Addrs: []netip.Addr{s.addr}, Rand: rand.New(rand.NewPCG(1, 1))})
	if err != nil {
		log.Fatal(err)
	}
	return s
}

// A packet waits while its node asks a neighbour for a route.
func Example() {
	a, b := newStation("10.9.0.1"), newStation("10.9.0.2")
	a.node.Route(0, packet{a.addr, b.addr})
	a.deliverTo(b) // the request
	b.deliverTo(a) // the reply
	// Output:
	// 10.9.0.2 routes 10.9.0.1/32 via 10.9.0.1
	// 10.9.0.1 routes 10.9.0.2/32 via 10.9.0.2
	// the packet leaves for 10.9.0.2
}
