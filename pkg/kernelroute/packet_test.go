package kernelroute

import (
	"net/netip"
	"slices"
	"testing"

	"golang.org/x/sys/unix"
)

func packet4(src string, fragment, proto byte, payload ...byte) []byte {
	return slices.Concat([]byte{0x45, 0, 0, 0, 0, 0, 0, fragment, 64, proto, 0, 0},
		netip.MustParseAddr(src).AsSlice(), []byte{10, 9, 0, 2}, payload)
}

func packet6(next byte, headers ...[8]byte) []byte {
	b := slices.Concat([]byte{0x60, 0, 0, 0, 0, 0, next, 64},
		netip.MustParseAddr("fd09::1").AsSlice(), netip.MustParseAddr("fd09::2").AsSlice())
	for _, h := range headers {
		b = append(b, h[:]...)
	}
	return b
}

func TestDeservesError(t *testing.T) {
	for name, tc := range map[string]struct {
		packet []byte
		want   bool
	}{
		"UDP":                       {packet4("10.9.0.1", 0, unix.IPPROTO_UDP), true},
		"from 169.254/16":           {packet4("169.254.0.1", 0, unix.IPPROTO_UDP), true},
		"echo":                      {packet4("10.9.0.1", 0, unix.IPPROTO_ICMP, 8), true},
		"an error":                  {packet4("10.9.0.1", 0, unix.IPPROTO_ICMP, 3), false},
		"empty ICMP":                {packet4("10.9.0.1", 0, unix.IPPROTO_ICMP), false},
		"later fragment":            {packet4("10.9.0.1", 1, unix.IPPROTO_UDP), false},
		"no source":                 {packet4("0.0.0.0", 0, unix.IPPROTO_UDP), false},
		"IPv6 echo":                 {packet6(unix.IPPROTO_ICMPV6, [8]byte{128}), true},
		"IPv6 error behind options": {packet6(unix.IPPROTO_DSTOPTS, [8]byte{unix.IPPROTO_ICMPV6}, [8]byte{1}), false},
		"IPv6 first fragment":       {packet6(unix.IPPROTO_FRAGMENT, [8]byte{unix.IPPROTO_UDP, 0, 0, 1}, [8]byte{}), true},
		"IPv6 later fragment":       {packet6(unix.IPPROTO_FRAGMENT, [8]byte{unix.IPPROTO_UDP, 0, 0, 8}, [8]byte{}), false},
		"IPv6 options past the end": {packet6(unix.IPPROTO_DSTOPTS, [8]byte{unix.IPPROTO_UDP, 200}), false},
	} {
		if p, ok := parsePacket(tc.packet); !ok || p.deservesError() != tc.want {
			t.Errorf("%s: parsed %t, deserves an error %t", name, ok, p.deservesError())
		}
	}
}

func FuzzPacket(f *testing.F) {
	f.Add(packet4("10.9.0.1", 0, unix.IPPROTO_ICMP, 8))
	f.Add(packet6(unix.IPPROTO_DSTOPTS, [8]byte{unix.IPPROTO_ICMPV6}, [8]byte{128}))
	f.Fuzz(func(t *testing.T, b []byte) {
		p, ok := parsePacket(b)
		if !ok {
			return
		}
		const mtu = 68
		if slices.ContainsFunc(p.fragments(mtu), func(piece []byte) bool { return len(piece) > mtu }) {
			t.Errorf("fragments %x exceed %d bytes", p.fragments(mtu), mtu)
		}
		if !p.deservesError() {
			return
		}
		answer, err := p.answer(p.dst, hostUnreachable())
		if err != nil {
			t.Fatal(err)
		}
		if back, ok := parsePacket(answer); !ok || back.dst != p.src || len(back.data) > 1280 || back.deservesError() {
			t.Errorf("bad answer %x", answer)
		}
	})
}
