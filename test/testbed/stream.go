package testbed

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"mcrd/test/testenv"
)

// ECN is the ECN field of an IP header (RFC 3168 §5).
type ECN uint8

// The values of the field.
const (
	NotECT ECN = iota
	ECT1
	ECT0
	CE
)

const (
	streamInterval = 10 * time.Millisecond
	streamTTL      = 64
)

// A Stream is a flow of numbered UDP packets, 100 a second, that records what arrives.
type Stream struct {
	t           testing.TB
	name        string
	sent        atomic.Uint32
	stopSending func()

	mu       sync.Mutex
	arrivals []Arrival
}

// An Arrival is one packet of a Stream as its receiver saw it.
type Arrival struct {
	Number uint32
	At     time.Time
	Hops   int
	ECN    ECN
}

// StreamTo starts a stream to another node's first address, with the given ECN field.
func (n *Node) StreamTo(to *Node, ecn ECN) *Stream {
	n.t.Helper()
	s := &Stream{t: n.t, name: n.Name + " to " + to.Name}
	sender, receiver := n.listenUDP(ecn), to.listenUDP(NotECT)
	go s.receive(receiver)
	s.stopSending = every(n.t, streamInterval, func() {
		// A packet that the kernel refuses counts as lost.
		_, _ = sender.WriteTo(binary.BigEndian.AppendUint32(nil, s.sent.Add(1)-1), receiver.LocalAddr())
	})
	return s
}

func (n *Node) listenUDP(ecn ECN) (conn *net.UDPConn) {
	n.t.Helper()
	n.NS.Do(func() {
		var err error
		conn, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(n.Addr(), 0)))
		testenv.Must(n.t, err)
	})
	n.t.Cleanup(func() { testenv.Must(n.t, conn.Close()) })

	level, options := unix.IPPROTO_IP, map[int]int{
		unix.IP_TOS: int(ecn), unix.IP_TTL: streamTTL, unix.IP_RECVTOS: 1, unix.IP_RECVTTL: 1,
	}
	if n.Addr().Is6() {
		level, options = unix.IPPROTO_IPV6, map[int]int{
			unix.IPV6_TCLASS: int(ecn), unix.IPV6_UNICAST_HOPS: streamTTL, unix.IPV6_RECVTCLASS: 1, unix.IPV6_RECVHOPLIMIT: 1,
		}
	}
	raw, err := conn.SyscallConn()
	testenv.Must(n.t, err)
	testenv.Must(n.t, raw.Control(func(fd uintptr) {
		for option, value := range options {
			testenv.Must(n.t, unix.SetsockoptInt(int(fd), level, option, value))
		}
		testenv.Must(n.t, unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 4<<20))
	}))
	return conn
}

// receive records arrivals until the socket is closed.
func (s *Stream) receive(conn *net.UDPConn) {
	payload, control := make([]byte, 4), make([]byte, 128)
	for {
		_, controlLen, _, _, err := conn.ReadMsgUDP(payload, control)
		if err != nil {
			return
		}
		arrival := Arrival{Number: binary.BigEndian.Uint32(payload), At: time.Now()}
		messages, err := unix.ParseSocketControlMessage(control[:controlLen])
		if err != nil {
			panic(err)
		}
		for _, message := range messages {
			switch message.Header.Type {
			case unix.IP_TTL, unix.IPV6_HOPLIMIT:
				arrival.Hops = streamTTL + 1 - int(binary.NativeEndian.Uint32(message.Data))
			case unix.IP_TOS:
				arrival.ECN = ECN(message.Data[0]) & CE
			case unix.IPV6_TCLASS:
				arrival.ECN = ECN(binary.NativeEndian.Uint32(message.Data)) & CE
			}
		}
		s.mu.Lock()
		s.arrivals = append(s.arrivals, arrival)
		s.mu.Unlock()
	}
}

// Arrivals returns what has arrived so far, in order of arrival.
func (s *Stream) Arrivals() []Arrival {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.arrivals)
}

// Await waits for count packets that are sent from now on to arrive, and returns them.
func (s *Stream) Await(count int) []Arrival {
	s.t.Helper()
	first := s.sent.Load()
	var fresh []Arrival
	Eventually(s.t, func() error {
		fresh = slices.DeleteFunc(s.Arrivals(), func(a Arrival) bool { return a.Number < first })
		if len(fresh) < count {
			return fmt.Errorf("%d more packets from %s arrived, want %d", len(fresh), s.name, count)
		}
		return nil
	})
	return fresh[:count]
}

// Stop ends a stream that is flowing, and returns the numbers of the packets that never arrived.
func (s *Stream) Stop() (lost []uint32) {
	s.t.Helper()
	// Packets sent after this point only show that the earlier ones have had their time.
	arrived := make([]bool, s.sent.Load())
	s.Await(20)
	s.stopSending()
	for _, arrival := range s.Arrivals() {
		if int(arrival.Number) < len(arrived) {
			arrived[arrival.Number] = true
		}
	}
	for number, ok := range arrived {
		if !ok {
			lost = append(lost, uint32(number))
		}
	}
	return lost
}

// LongestGap returns the longest time between two arrivals.
func (s *Stream) LongestGap() (gap time.Duration) {
	arrivals := s.Arrivals()
	for i := range len(arrivals) - 1 {
		gap = max(gap, arrivals[i+1].At.Sub(arrivals[i].At))
	}
	return gap
}
