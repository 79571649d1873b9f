package nl80211

import (
	"testing"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/netlinkx"
	"mcrd/internal/phy"
)

func TestJoinNamesTheWholeChannel(t *testing.T) {
	for _, tt := range []struct {
		frequency int
		width     Width
		centre    uint32
	}{
		{2412, NonHT, 0}, {2462, HT20, 2462}, {2412, HT40, 2422}, {2462, HT40, 2452},
		{5180, HT40, 5190}, {5200, HT40, 5190}, {5240, VHT80, 5210}, {5520, VHT80, 5530},
		{5765, HT40, 5755}, {5785, VHT80, 5775}, {5640, VHT160, 5570},
	} {
		var sent netlinkx.Attrs
		c := serve(func(request genetlink.Message, _ netlink.Message) ([]genetlink.Message, error) {
			sent = request.Data
			return []genetlink.Message{{}}, nil
		})
		err := c.Join(1, Network{Mode: MeshPoint, Frequency: tt.frequency, Width: tt.width, MulticastRate: 5.5})
		if err != nil || parseWidth(sent) != tt.width || sent.Get(unix.NL80211_ATTR_CENTER_FREQ1).Uint32() != tt.centre ||
			sent.Get(unix.NL80211_ATTR_MCAST_RATE).Uint32() != 55 {
			t.Errorf("%+v: sent %x, %v", tt, sent, err)
		}
	}
}

func TestPHYIsTheBestOfRadioAndChannel(t *testing.T) {
	band := func(number uint16, attrs ...[]byte) []byte {
		return attr(unix.NL80211_ATTR_WIPHY_BANDS, attr(number, attrs...))
	}
	// Three streams of HT, with a short guard at 40 MHz only, and two of VHT.
	ht := append(attr(unix.NL80211_BAND_ATTR_HT_CAPA, u32(0x42)), attr(unix.NL80211_BAND_ATTR_HT_MCS_SET, []byte{0xff, 0xff, 0xff, 0, 1, 15: 0})...)
	vht := append(attr(unix.NL80211_BAND_ATTR_VHT_CAPA, u32(0x20)), attr(unix.NL80211_BAND_ATTR_VHT_MCS_SET, []byte{0xea, 0xff, 0, 0, 0xfa, 0xff, 0, 0})...)
	c := replies{unix.NL80211_CMD_GET_WIPHY: {
		band(unix.NL80211_BAND_2GHZ, ht, vht), band(unix.NL80211_BAND_5GHZ, attr(unix.NL80211_BAND_ATTR_FREQS)), band(unix.NL80211_BAND_5GHZ, ht, vht),
	}}.client()
	for ifi, want := range map[Interface]phy.Config{
		{Mode: MeshPoint, Frequency: 5180}:              {},
		{Mode: MeshPoint, Frequency: 5955, Width: HT20}: {},
		{Mode: MeshPoint, Frequency: 2412, Width: HT20}: {Format: phy.HT, Width: 20, Streams: 3},
		{Mode: MeshPoint, Frequency: 5180, Width: HT20}: {Format: phy.VHT, Width: 20, Streams: 2},
		{Mode: AdHoc, Frequency: 5180, Width: HT40}:     {Format: phy.HT, Width: 40, Streams: 3, ShortGuard: true},
		{Mode: AdHoc, Frequency: 5180, Width: VHT80}:    {Format: phy.VHT, Width: 80, Streams: 2, ShortGuard: true},
	} {
		if got, err := c.PHY(ifi); err != nil || got != want {
			t.Errorf("%+v: got %+v, %v; want %+v", ifi, got, err, want)
		}
	}
	// The radio does not say that it has HT in an IBSS.
	for ifi, want := range map[Interface]bool{{Mode: MeshPoint, Frequency: 2412}: true, {Mode: AdHoc, Frequency: 2412}: false, {Mode: MeshPoint, Frequency: 5955}: false} {
		if got, err := c.CanHT(ifi); err != nil || got != want {
			t.Errorf("CanHT(%+v) = %t, %v", ifi, got, err)
		}
	}
}
