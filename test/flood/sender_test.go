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
