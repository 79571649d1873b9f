package field

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"mcrd/internal/control"
	"mcrd/pkg/aodv"
	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// request and reply are in the formats of RFC 3561 §5.1 and §5.2.
func request(id uint32, dst, orig netip.Addr) []byte {
	number := binary.BigEndian.AppendUint32(nil, id)
	return slices.Concat([]byte{1, 0, 0, 0}, number, dst.AsSlice(), number, orig.AsSlice(), number)
}

func reply(dst, orig netip.Addr, extensions ...byte) []byte {
	return slices.Concat([]byte{2, 0, 0, 1}, dst.AsSlice(), []byte{0, 0, 1, 0}, orig.AsSlice(), []byte{0, 0, 0xff, 0xff}, extensions)
}

func TestNonsenseIsRefusedQuietly(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "z-a-faulty")
	a, z, faulty := mesh.Node("a"), mesh.Node("z"), mesh.Node("faulty")
	a.Start("--set=greetings=0") // so that whatever is sent is owed to the nonsense
	z.Start("--set=greetings=0")
	var messages [][]byte
	for _, text := range []string{"0.0.0.0", "127.0.0.1", "224.0.0.1", "255.255.255.255", "10.9.0.255", "169.254.0.1", "192.0.2.1"} {
		addr := netip.MustParseAddr(text)
		messages = append(messages, request(1, z.Addr(), addr), request(2, addr, faulty.Addr()), reply(addr, a.Addr()))
	}
	const networkExtension = 74
	for _, bits := range []byte{0, 8, 24, 33, 255} { // everything, too much, the mesh itself, and no lengths at all
		messages = append(messages, reply(netip.MustParseAddr("10.9.0.77"), a.Addr(), networkExtension, 1, bits))
	}
	before := a.Run("ip route show table all")
	conn := listenUDP(t, faulty, netip.AddrPortFrom(faulty.Addr(), aodv.Port))

	const rounds = 10
	for range rounds {
		for _, message := range messages {
			_, err := conn.WriteTo(message, net.UDPAddrFromAddrPort(netip.AddrPortFrom(everyone(), aodv.Port)))
			testenv.Must(t, err)
		}
	}

	want := uint64(rounds * len(messages))
	awaitStatus(t, a, fmt.Sprint(want, " refusals"), func(s control.Status) bool { return s.Counters["refused"] == want })
	air := mesh.Capture()
	time.Sleep(time.Second) // for any retry to show
	for name, count := range a.Daemon.WholeStatus().Counters {
		if count > 0 && (strings.HasPrefix(name, "sent_") || strings.HasSuffix(name, "_errors")) {
			t.Errorf("%s is %d", name, count)
		}
	}
	if after := a.Run("ip route show table all"); after != before || air.Len() > 0 {
		t.Errorf("%d frames followed, and the routes are:\n%s", air.Len(), after)
	}
	expectLimitedLog(t, a, "refused a message")
	a.MustPing(z)
}
