package interop

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

const (
	dataPort       = 9000 // as in testdata/node.cc
	initialTTL     = 64   // of ns-3 and of Linux
	packetInterval = 20 * time.Millisecond
	perSecond      = int(time.Second / packetInterval)
	numbersPerFlow = 1 << 20
)

// A host is one end of a flow: ns-3 or Linux.
type host interface {
	send(to netip.Addr, number int)
	inbox() *record
}

// A record holds the numbers of the packets that were seen at one place, with their TTLs.
type record struct{ ttls sync.Map }

func (r *record) add(number, ttl int) { r.ttls.Store(number, ttl) }

func (r *record) find(number int) (ttl int, seen bool) {
	value, _ := r.ttls.Load(number)
	ttl, seen = value.(int)
	return ttl, seen
}

// A kernel is the host on a node that runs mcrd.
type kernel struct {
	conn     *net.UDPConn
	received record
}

func listen(t *testing.T, node *testbed.Node) *kernel {
	t.Helper()
	k := &kernel{}
	node.NS.Do(func() {
		var err error
		k.conn, err = net.ListenUDP("udp4", net.UDPAddrFromAddrPort(netip.AddrPortFrom(node.Addr(), dataPort)))
		testenv.Must(t, err)
	})
	t.Cleanup(func() { testenv.Must(t, k.conn.Close()) })
	raw, err := k.conn.SyscallConn()
	testenv.Must(t, err)
	testenv.Must(t, raw.Control(func(fd uintptr) { testenv.Must(t, unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_RECVTTL, 1)) }))
	go func() {
		payload, control := make([]byte, 4), make([]byte, unix.CmsgSpace(4))
		for {
			if _, _, _, _, err := k.conn.ReadMsgUDP(payload, control); err != nil {
				return
			}
			k.received.add(int(binary.BigEndian.Uint32(payload)), int(binary.NativeEndian.Uint32(control[unix.CmsgLen(0):])))
		}
	}()
	return k
}

func (k *kernel) send(to netip.Addr, number int) {
	// A packet that the kernel refuses counts as lost.
	_, _ = k.conn.WriteToUDPAddrPort(binary.BigEndian.AppendUint32(nil, uint32(number)), netip.AddrPortFrom(to, dataPort))
}

func (k *kernel) inbox() *record { return &k.received }

// A flow is a stream of numbered packets in one direction. Traffic the other way would let the far
// end mend a break, and hide a route error that went unheeded.
type flow struct {
	*network
	from, to string
	first    int // the number of its first packet, which no other flow uses
	sent     atomic.Int64
	halt     func()
}

func (n *network) flow(from, to string) *flow {
	f := &flow{network: n, from: from, to: to, first: n.flows * numbersPerFlow}
	n.flows++
	source, destination := n.host(from), n.Node(to).Addr()
	ticker, done := time.NewTicker(packetInterval), make(chan struct{})
	go func() {
		for {
			select {
			case <-ticker.C:
				source.send(destination, f.first+int(f.sent.Add(1))-1)
			case <-done:
				return
			}
		}
	}()
	f.halt = sync.OnceFunc(func() { close(done) })
	n.t.Cleanup(f.halt)
	return f
}

func (f *flow) next() int { return f.first + int(f.sent.Load()) }

// took reports whether a packet arrived as it would by a path: with the TTL that so many hops
// leave, and relayed by ns-3 just if the path says so.
func (f *flow) took(number int, path string) bool {
	ttl, arrived := f.host(f.to).inbox().find(number)
	_, relayed := f.ns3.forwarded.find(number)
	relays := strings.Count(path, "-") - 1
	// ns-3 counts its own packets as forwarded if they waited for a route.
	return arrived && ttl == initialTTL-relays && (f.from == "ns3" || relayed == strings.Contains(path, "-ns3-"))
}

// await waits until a number of packets in a row, sent from now on, have taken a path.
func (f *flow) await(count int, path string) {
	f.t.Helper()
	start := f.next()
	testbed.Eventually(f.t, func() error {
		longest, run := 0, 0
		for number := start; number < f.next(); number++ {
			if run++; !f.took(number, path) {
				run = 0
			}
			longest = max(longest, run)
		}
		if longest < count {
			return fmt.Errorf("%d packets in a row took %s, want %d; %d of %d arrived", longest, path, count, f.arrived(start, f.next()), f.next()-start)
		}
		return nil
	})
}

func (f *flow) arrived(start, end int) (count int) {
	for number := start; number < end; number++ {
		if _, seen := f.host(f.to).inbox().find(number); seen {
			count++
		}
	}
	return count
}

// finish ends a flow once it has kept to a path for a while.
func (f *flow) finish(path string, outage time.Duration) {
	f.t.Helper()
	f.await(brief, path)
	f.end(path, outage)
}

// end requires that a flow, from its first packet on, lost no more than it sends in the given time.
func (f *flow) end(path string, outage time.Duration) {
	f.t.Helper()
	end := f.next()
	f.await(5, path) // These only show that the earlier ones have had their time.
	f.halt()
	sent, arrived := end-f.first, f.arrived(f.first, end)
	f.t.Logf("%s: %d of %d packets arrived, %d lost", path, arrived, sent, sent-arrived)
	if most := int(outage / packetInterval); sent-arrived > most {
		f.t.Errorf("want at most %d lost", most)
	}
}

// deliver runs a flow along a path, and requires that every packet arrives.
func (n *network) deliver(path string, count int) {
	n.t.Helper()
	f := n.flow(ends(path))
	f.await(count, path)
	f.end(path, 0)
}

// settle starts a flow, and waits until it takes a path.
func (n *network) settle(path string) *flow {
	n.t.Helper()
	f := n.flow(ends(path))
	f.await(perSecond/2, path)
	return f
}

func ends(path string) (from, to string) {
	names := strings.Split(path, "-")
	return names[0], names[len(names)-1]
}
