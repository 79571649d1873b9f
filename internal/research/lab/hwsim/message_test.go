package hwsim

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/mdlayher/netlink"
)

func TestRateChain(t *testing.T) {
	for _, c := range []struct {
		status Status
		mhz    int
		first  []byte
	}{
		{Status{Attempts: 1, Rate: 5500}, 2412, []byte{2, 1}},
		{Status{Attempts: 7, Rate: 6000}, 2412, []byte{4, 7}},
		{Status{Attempts: 7, Rate: 6000}, 5180, []byte{0, 7}},
		{Status{Attempts: 200, Rate: 54000}, 5180, []byte{7, 31}},
		{Status{}, 2412, []byte{0xff, 0}},
	} {
		if got := c.status.rateChain(c.mhz); !bytes.Equal(got, append(c.first, 0xff, 0, 0xff, 0, 0xff, 0)) {
			t.Errorf("%+v at %d MHz: got % x, want it to start % x", c.status, c.mhz, got, c.first)
		}
	}
}

func TestRatesOfAChainFailUntilTheLinkCarriesOne(t *testing.T) {
	flagged := func(index byte, flags uint16) []byte { return binary.NativeEndian.AppendUint16([]byte{index}, flags) }
	// 2 streams of VHT's MCS 9 at 80 MHz, HT's MCS 15 at 40 MHz, and its MCS 0.
	chain := parseChain([]byte{0x19, 2, 15, 3, 0, 4, 0xff, 0}, slices.Concat(flagged(0x19, 0x300), flagged(15, 0x28), flagged(0, 0x08), flagged(0xff, 0)))
	for kbps, want := range map[int][]byte{780_000: {0x19, 1, 0xff, 0}, 270_000: {0x19, 2, 15, 1, 0xff, 0}, 6000: {0x19, 2, 15, 3, 0, 1}} {
		if got := (Status{Attempts: 1, Rate: kbps, Chain: chain}).rateChain(5180); !bytes.HasPrefix(got, want) {
			t.Errorf("on a link of %d kb/s got % x, want it to start % x", kbps, got, want)
		}
	}
}

func TestFrameWithoutHeaderIsRefused(t *testing.T) {
	for length, ok := range map[int]bool{0: false, 9: false, 10: true} {
		e := netlink.NewAttributeEncoder()
		e.Bytes(attrFrame, make([]byte, length))
		e.Uint64(attrCookie, 1<<40)
		attributes, err := e.Encode()
		if err != nil {
			t.Fatal(err)
		}
		if f, err := parseFrame(attributes); (err == nil) != ok || ok && f.Cookie != 1<<40 {
			t.Errorf("%d bytes: got %+v, %v", length, f, err)
		}
	}
}
