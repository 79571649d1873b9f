package wifi

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"mcrd/internal/research/medium/dcf"
)

func TestUnwrap(t *testing.T) {
	header := func(first, second byte, length int) []byte {
		return append([]byte{first, second}, make([]byte, length-2)...)
	}
	llc, packet := []byte{0xaa, 0xaa, 3, 0, 0, 0, 8, 0}, []byte("packet")
	for name, c := range map[string]struct {
		header    []byte
		mesh      bool
		etherType uint16
	}{
		"IBSS":           {header(0x08, 0, 24), false, 0x0800},
		"IBSS with QoS":  {header(0x88, 0, 26), false, 0x0800},
		"mesh broadcast": {header(0x88, 2, 32), true, 0x0800},
		"mesh unicast":   {header(0x88, 3, 38), true, 0x0800},
		"mesh proxied":   {slices.Concat(header(0x88, 3, 32), header(2, 0, 18)), true, 0x0800},
		"management":     {header(0x50, 0, 24), false, 0},
	} {
		frame := slices.Concat(c.header, llc, packet)
		if etherType, payload := unwrap(frame, c.mesh); etherType != c.etherType || !bytes.Equal(payload, packet) {
			t.Errorf("%s: got %#x and %q", name, etherType, payload)
		}
		for n := 2; n < len(c.header)+len(llc); n++ {
			if etherType, _ := unwrap(frame[:n], c.mesh); etherType != 0 {
				t.Errorf("%s, cut to %d bytes: got type %#x", name, n, etherType)
			}
		}
	}
}

func TestAttemptGetsDurationAndRetryBit(t *testing.T) {
	got := appendAttempt(nil, []byte{0x88, 0x03, 0, 0, 9}, &dcf.Frame{Duration: 314 * time.Microsecond, Retries: 2})
	if want := []byte{0x88, 0x0b, 0x3a, 0x01, 9}; !bytes.Equal(got, want) {
		t.Errorf("got % x, want % x", got, want)
	}
}
