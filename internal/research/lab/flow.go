package lab

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"

	"golang.org/x/net/ipv4"

	"mcrd/internal/research/lab/sandbox"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/sim"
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

func (f flow) listenUDP(node int, port uint16) (*net.UDPConn, error) {
	addr := net.UDPAddrFromAddrPort(netip.AddrPortFrom(stack.Addr(node), port))
	conn, err := sandbox.Open(f.lab.Box(node), func() (*net.UDPConn, error) { return net.ListenUDP("udp4", addr) })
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
	var sourcePort uint16
	if f.Kind == world.Ping {
		sourcePort = f.to.Port() // so that the answers show their flow too
	}
	source, err := f.listenUDP(f.Src, sourcePort)
	if err != nil {
		return err
	}
	if f.Kind == world.Ping {
		f.lab.workers.Go(func() { f.echo(sink) })
		f.lab.workers.Go(func() { f.receive(source) })
	} else {
		f.lab.workers.Go(func() { f.receive(sink) })
	}
	if f.ECN {
		const ect0 = 0b10
		if err := ipv4.NewConn(source).SetTOS(ect0); err != nil {
			return err
		}
	}
	random := rand.New(rand.NewPCG(f.lab.opts.Seed*0x9e3779b97f4a7c15, uint64(f.index+1)*0xbf58476d1ce4e5b9))
	payload := make([]byte, max(f.Size, serialLen))
	f.lab.clock.do(func() {
		sim.ScheduleFlow(f.Flow, &f.lab.clock.events, random, func(number int) { f.send(source, payload, uint32(number)) })
	})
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

// send sends one of a flow's datagrams. The caller holds the clock's lock.
func (f flow) send(conn *net.UDPConn, payload []byte, serial uint32) {
	l := f.lab
	t := l.tracer.sent(f.index, serial, l.clock.events.Now())
	binary.BigEndian.PutUint32(payload, serial)
	if !l.medium.Station(f.Src).On() {
		t.cause = outcome.NodeDown
		l.tracer.lose(t)
	} else if _, err := conn.WriteToUDPAddrPort(payload, f.to); err != nil {
		l.tracer.lose(t)
	}
}
