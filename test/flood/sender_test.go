package flood

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"mcrd/pkg/aodv"
	"mcrd/test/testbed"
)

const perSecond = 10000

// paced does something count times, at the full rate, and returns the rate that it reached.
func paced(count int, do func(i int)) float64 {
	start := time.Now()
	for i := range count {
		if i%100 == 0 {
			time.Sleep(time.Until(start.Add(time.Duration(i) * time.Second / perSecond)))
		}
		do(i)
	}
	return float64(count) / time.Since(start).Seconds()
}

// madeUp returns one of 65,000 addresses of the mesh that no node has.
func madeUp(i int) netip.Addr {
	i = 256 + i%65000
	return netip.AddrFrom4([4]byte{10, 9, byte(i >> 8), byte(i)})
}

func request(id int, dst, orig netip.Addr) []byte {
	number := binary.BigEndian.AppendUint32(nil, uint32(id+1))
	return slices.Concat([]byte{1, 0x08, 0, 1}, number, dst.AsSlice(), make([]byte, 4), orig.AsSlice(), number)
}

// Extensions and a flag, as pkg/aodv numbers them.
const extCost, extTrail, extStamp, extLastTry, extHeard, solicits = 65, 66, 76, 77, 78, 0x40

// stamp numbers a sender's broadcast, and claims that it hears a tenth of the receiver's.
func stamp(number int, flags byte) []byte { return []byte{extStamp, 4, byte(number), flags, 0, 25} }

// greeting asks for greetings in return, and lists as many neighbours as a receiver keeps.
func greeting(number int, from netip.Addr) []byte {
	m := request(number, from, from)
	m[3] = 0 // hops
	var heard []byte
	for i := range 32 {
		heard = append(append(heard, madeUp(i).AsSlice()...), 128)
	}
	return slices.Concat(m, []byte{extHeard, byte(len(heard))}, heard, stamp(number, solicits))
}

// lastTry is a request that a relay repeats for every neighbour that it does not hear pass it on.
func lastTry(id int, from, dst, orig netip.Addr) []byte {
	noCost := []byte{extCost, 5, 8, 0, 0, 0, 0} // under a metric, here airtime, relays record the path
	return slices.Concat(request(id, dst, orig), noCost, []byte{extTrail, 4}, from.AsSlice(), []byte{extLastTry, 1, 1}, stamp(id/100, 0))
}

func reply(seq int, dst, orig netip.Addr) []byte {
	number, twoMinutes := binary.BigEndian.AppendUint32(nil, uint32(seq+1)), binary.BigEndian.AppendUint32(nil, 120000)
	return slices.Concat([]byte{2, 0, 0, 1}, dst.AsSlice(), number, orig.AsSlice(), twoMinutes)
}

// broadcaster sends from a node to the protocol's port, under any address.
func broadcaster(t testing.TB, x *testbed.Node) func(from netip.Addr, payload []byte) {
	var fd int
	x.NS.Do(func() {
		var err error
		if fd, err = unix.Socket(unix.AF_INET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.IPPROTO_RAW); err != nil {
			t.Fatal(err)
		}
	})
	t.Cleanup(func() { _ = unix.Close(fd) })
	for _, err := range []error{unix.BindToDevice(fd, x.Radios[0].Name), unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_BROADCAST, 1)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	everyone := [4]byte{255, 255, 255, 255}
	return func(from netip.Addr, payload []byte) {
		packet := slices.Concat([]byte{0x45, 0, 0, 0, 0, 0, 0, 0, 35, unix.IPPROTO_UDP, 0, 0}, from.AsSlice(), everyone[:])
		for _, field := range []int{aodv.Port, aodv.Port, 8 + len(payload), 0} {
			packet = binary.BigEndian.AppendUint16(packet, uint16(field))
		}
		if err := unix.Sendto(fd, append(packet, payload...), 0, &unix.SockaddrInet4{Addr: everyone}); err != nil {
			t.Fatal(err)
		}
	}
}
