package lab

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"time"

	"golang.org/x/net/ipv4"

	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/sim/stack"
	"mcrd/internal/research/world"
)

const (
	// Flow i goes to port firstFlowPort+i, below the ports that the kernel hands out.
	firstFlowPort = 20000
	maxFlows      = 10000
	// serialLen is the size of the number that starts each datagram, and so the least payload.
	serialLen = 4
	// tcpOverhead is the IPv4 and TCP headers, with timestamps.
	tcpOverhead = 40 + tcpTimestamps
)

// mtu is Ethernet's, unless a flow's packets need more.
func mtu(flows []world.Flow) int {
	size := 1500
	for _, f := range flows {
		if f.Kind == world.TCP {
			size = max(size, f.Size+tcpOverhead)
		} else {
			size = max(size, f.Size+stack.UDPOverhead)
		}
	}
	return min(size, dcf.MaxPacket)
}

// A flow is an application on one node that sends to another.
type flow struct {
	world.Flow
	lab   *Lab
	index int
	to    netip.AddrPort
}

func (l *Lab) openFlows() error {
	for i, spec := range l.world.Flows {
		f := flow{spec, l, i, netip.AddrPortFrom(stack.Addr(spec.Dst), uint16(firstFlowPort+i))}
		open := f.openDatagrams
		if f.Kind == world.TCP {
			open = f.openTransfer
		}
		if err := open(); err != nil {
			return fmt.Errorf("flow %d: %w", i, err)
		}
	}
	return nil
}

func (f flow) listenUDP(node int, port uint16) (conn *net.UDPConn, err error) {
	err = f.lab.Box(node).Do(func() (err error) {
		conn, err = net.ListenUDP("udp4", net.UDPAddrFromAddrPort(netip.AddrPortFrom(stack.Addr(node), port)))
		return err
	})
	if err == nil {
		f.lab.undo = append(f.lab.undo, conn.Close)
	}
	return conn, err
}

func (f flow) openDatagrams() error {
	sink, err := f.listenUDP(f.Dst, f.to.Port())
	if err != nil {
		return err
	}
	s := &source{flow: f, payload: make([]byte, max(f.Size, serialLen))}
	var sourcePort uint16
	if f.Kind == world.Ping {
		sourcePort = f.to.Port() // so that the answers show their flow too
	}
	if s.conn, err = f.listenUDP(f.Src, sourcePort); err != nil {
		return err
	}
	if f.Kind == world.Ping {
		f.lab.workers.Go(func() { f.echo(sink) })
		f.lab.workers.Go(func() { f.receive(s.conn) })
	} else {
		f.lab.workers.Go(func() { f.receive(sink) })
	}
	if f.ECN {
		const ect0 = 0b10
		if err := ipv4.NewConn(s.conn).SetTOS(ect0); err != nil {
			return err
		}
	}
	s.rand = rand.New(rand.NewPCG(f.lab.opts.Seed*0x9e3779b97f4a7c15, uint64(f.index+1)*0xbf58476d1ce4e5b9))
	s.timer.Init(&f.lab.clock.events, s.emit)
	f.lab.clock.do(func() { s.schedule(f.Start) })
	return nil
}

func (f flow) receive(sink *net.UDPConn) {
	l := f.lab
	var serial [serialLen]byte
	for {
		if _, err := sink.Read(serial[:]); err != nil {
			return
		}
		l.clock.do(func() { l.tracer.arrived(f.index, binary.BigEndian.Uint32(serial[:]), l.clock.events.Now()) })
	}
}

// echo answers each of a flow's pings.
func (f flow) echo(sink *net.UDPConn) {
	l, payload := f.lab, make([]byte, max(f.Size, serialLen))
	for {
		_, from, err := sink.ReadFromUDPAddrPort(payload)
		if err != nil {
			return
		}
		l.clock.do(func() { l.tracer.echoed(f.index, binary.BigEndian.Uint32(payload), l.clock.events.Now()) })
		_, _ = sink.WriteToUDPAddrPort(payload, from) // the tracer loses an answer that never leaves
	}
}

// A source sends a flow's datagrams on the lab's clock.
type source struct {
	flow
	conn    *net.UDPConn
	payload []byte
	sent    int
	rand    *rand.Rand
	timer   event.Timer
}

func (s *source) schedule(now time.Duration) {
	if at, ok := s.Next(s.sent, now, s.rand); ok {
		s.timer.Set(at)
	}
}

func (s *source) emit() {
	l, now := s.lab, s.lab.clock.events.Now()
	t := l.tracer.sent(s.index, uint32(s.sent), now)
	if l.medium.Station(s.Src).On() {
		binary.BigEndian.PutUint32(s.payload, uint32(s.sent))
		if _, err := s.conn.WriteToUDPAddrPort(s.payload, s.to); err != nil {
			l.tracer.lose(t)
		}
	} else {
		t.cause = outcome.NodeDown
		l.tracer.lose(t)
	}
	s.sent++
	s.schedule(now)
}
