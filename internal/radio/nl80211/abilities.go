package nl80211

import (
	"encoding/binary"
	"slices"

	"golang.org/x/sys/unix"

	"mcrd/internal/netlinkx"
	"mcrd/internal/phy"
)

// InterfaceModes returns the set of modes that a radio offers.
func (c *Client) InterfaceModes(radio int) (map[Mode]bool, error) {
	replies, err := c.describe(radio)
	modes := map[Mode]bool{}
	for _, reply := range replies {
		for mode := range reply.Get(unix.NL80211_ATTR_SUPPORTED_IFTYPES).All() {
			modes[Mode(mode)] = true
		}
	}
	return modes, err
}

// CanHT reports whether an interface could have an HT channel in its present mode and band.
func (c *Client) CanHT(ifi Interface) (bool, error) {
	replies, err := c.describe(ifi.Phy)
	allowed := ifi.Mode != AdHoc || slices.ContainsFunc(replies, func(reply netlinkx.Attrs) bool {
		return number(reply, unix.NL80211_ATTR_FEATURE_FLAGS).Value&unix.NL80211_FEATURE_HT_IBSS != 0
	})
	return allowed && htBand(replies, ifi.Frequency) != nil, err
}

// PHY returns how an interface uses its channel: the best that its radio can do on that band at the
// channel's width. That is the zero Config if the channel is non-HT, or if there is none.
// It reads the long description of the whole radio, so ask again only when the channel has changed.
func (c *Client) PHY(ifi Interface) (phy.Config, error) {
	if ifi.Width == NonHT {
		return phy.Config{}, nil
	}
	replies, err := c.describe(ifi.Phy)
	return parseBand(htBand(replies, ifi.Frequency), ifi), err
}

// htBand returns the capabilities of a frequency's band, or nil if it has no HT.
// A radio's description gives a band in many parts, of which one has them.
func htBand(description []netlinkx.Attrs, frequency int) netlinkx.Attrs {
	for _, part := range description {
		if band := part.Get(unix.NL80211_ATTR_WIPHY_BANDS, bandOf(frequency)); band.Get(unix.NL80211_BAND_ATTR_HT_CAPA) != nil {
			return band
		}
	}
	return nil
}

// The bits for a short guard interval (IEEE 802.11-2020 §9.4.2.55.2, §9.4.2.157.2).
const (
	htShortGuard20   = 1 << 5
	htShortGuard40   = 1 << 6
	vhtShortGuard80  = 1 << 5
	vhtShortGuard160 = 1 << 6
)

func parseBand(band netlinkx.Attrs, ifi Interface) phy.Config {
	ht, vht := number(band, unix.NL80211_BAND_ATTR_HT_CAPA).Value, number(band, unix.NL80211_BAND_ATTR_VHT_CAPA).Value
	config := phy.Config{Format: phy.HT, Width: int(ifi.Width), Streams: htStreams(band.Get(unix.NL80211_BAND_ATTR_HT_MCS_SET))}
	if streams := vhtStreams(band.Get(unix.NL80211_BAND_ATTR_VHT_MCS_SET)); streams > 0 && offersVHT(ifi) {
		config.Format, config.Streams = phy.VHT, streams
	}
	if config.Streams == 0 {
		return phy.Config{}
	}
	switch ifi.Width {
	case HT20:
		config.ShortGuard = ht&htShortGuard20 != 0
	case HT40:
		config.ShortGuard = ht&htShortGuard40 != 0
	case VHT80:
		config.ShortGuard = vht&vhtShortGuard80 != 0
	default:
		config.ShortGuard = vht&vhtShortGuard160 != 0
	}
	return config
}

// offersVHT reports whether mac80211 uses a radio's VHT on an interface's channel. The standard has none
// at 2.4 GHz, and an IBSS announces it only from 80 MHz.
func offersVHT(ifi Interface) bool {
	return bandOf(ifi.Frequency) != unix.NL80211_BAND_2GHZ && (ifi.Mode != AdHoc || ifi.Width >= VHT80)
}

// htStreams reads a Supported MCS Set, which begins with a byte for each stream (§9.4.2.55.4).
func htStreams(set []byte) (streams int) {
	for streams < min(len(set), phy.MaxStreams) && set[streams] != 0 {
		streams++
	}
	return streams
}

// vhtStreams reads the Tx VHT-MCS Map, which has two bits for each stream (§9.4.2.157.3).
func vhtStreams(set []byte) (streams int) {
	const txMap, unsupported = 4, 0b11
	if len(set) < txMap+2 {
		return 0
	}
	for m := binary.LittleEndian.Uint16(set[txMap:]); streams < phy.MaxStreams && m&unsupported != unsupported; m >>= 2 {
		streams++
	}
	return streams
}
