package nl80211

import (
	"encoding/binary"

	"golang.org/x/sys/unix"

	"mcrd/internal/netlinkx"
	"mcrd/internal/phy"
)

// CanMonitor reports whether a radio has a monitor mode.
func (c *Client) CanMonitor(radio int) (bool, error) {
	replies, err := c.describe(radio)
	for _, reply := range replies {
		if reply.Get(unix.NL80211_ATTR_SUPPORTED_IFTYPES).Get(unix.NL80211_IFTYPE_MONITOR) != nil {
			return true, nil
		}
	}
	return false, err
}

// PHY returns how an interface uses its channel: the best that its radio can do on that band at the
// channel's width. That is the zero Config if the channel is non-HT, or if there is none.
// It reads the long description of the whole radio, so ask again only when the channel has changed.
func (c *Client) PHY(ifi Interface) (phy.Config, error) {
	if ifi.Width == NonHT {
		return phy.Config{}, nil
	}
	replies, err := c.describe(ifi.Phy)
	for _, reply := range replies {
		// A band comes in many parts, of which one has its capabilities.
		if band := reply.Get(unix.NL80211_ATTR_WIPHY_BANDS, bandOf(ifi.Frequency)); band.Get(unix.NL80211_BAND_ATTR_HT_CAPA) != nil {
			return parseBand(band, ifi), nil
		}
	}
	return phy.Config{}, err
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
