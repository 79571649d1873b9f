package nl80211

import (
	"fmt"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/netlinkx"
)

// A Width is that of an HT or VHT channel, in MHz. The zero value is NonHT.
type Width int

// The widths.
const (
	// NonHT is a channel of at most 20 MHz on which only the rates of 802.11a, b and g are used.
	NonHT  Width = 0
	HT20   Width = 20
	HT40   Width = 40
	VHT80  Width = 80
	VHT160 Width = 160
)

func (w Width) String() string {
	if w == NonHT {
		return "non-HT"
	}
	return fmt.Sprintf("%d MHz", int(w))
}

// parseWidth takes a width that is unknown to it for NonHT.
func parseWidth(a netlinkx.Attrs) Width {
	switch number(a, unix.NL80211_ATTR_CHANNEL_WIDTH).Value {
	case unix.NL80211_CHAN_WIDTH_20:
		return HT20
	case unix.NL80211_CHAN_WIDTH_40:
		return HT40
	case unix.NL80211_CHAN_WIDTH_80:
		return VHT80
	case unix.NL80211_CHAN_WIDTH_80P80, unix.NL80211_CHAN_WIDTH_160:
		return VHT160
	}
	return NonHT
}

// encodeChannel names the channel of a width whose primary 20 MHz are at a frequency.
func encodeChannel(e *netlink.AttributeEncoder, frequency int, w Width) {
	e.Uint32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(frequency))
	switch w {
	case NonHT:
		return
	case HT20:
		e.Uint32(unix.NL80211_ATTR_CHANNEL_WIDTH, unix.NL80211_CHAN_WIDTH_20)
	case HT40:
		e.Uint32(unix.NL80211_ATTR_CHANNEL_WIDTH, unix.NL80211_CHAN_WIDTH_40)
	case VHT80:
		e.Uint32(unix.NL80211_ATTR_CHANNEL_WIDTH, unix.NL80211_CHAN_WIDTH_80)
	case VHT160:
		e.Uint32(unix.NL80211_ATTR_CHANNEL_WIDTH, unix.NL80211_CHAN_WIDTH_160)
	}
	e.Uint32(unix.NL80211_ATTR_CENTER_FREQ1, uint32(centre(frequency, w)))
}

// centre returns the middle of the wide channel that holds a primary one. All are in MHz.
func centre(primary int, w Width) int {
	const channel7, channel36, channel149 = 2442, 5180, 5745
	width := int(w)
	// At 5 GHz, wide channels lie side by side from channel 36, and again from 149.
	// At 2.4 GHz they overlap, and extend towards the middle of the band.
	lowest := primary
	switch {
	case primary >= channel149:
		lowest -= (primary - channel149) % width
	case primary >= channel36:
		lowest -= (primary - channel36) % width
	case primary > channel7:
		lowest -= width - int(HT20)
	}
	return lowest + (width-int(HT20))/2
}

// bandOf returns nl80211's number for the band of a frequency in MHz.
func bandOf(frequency int) uint16 {
	switch {
	case frequency < 2500:
		return unix.NL80211_BAND_2GHZ
	case frequency < 5925:
		return unix.NL80211_BAND_5GHZ
	}
	return unix.NL80211_BAND_6GHZ
}
