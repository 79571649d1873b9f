package nl80211

import (
	"fmt"
	"math"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// A Network is an open IBSS or 802.11s mesh.
type Network struct {
	// Mode is AdHoc or MeshPoint.
	Mode Mode
	Name string
	// BSSID is an IBSS's. With a fixed one, stations join at once and never split into cells.
	BSSID [6]byte
	// Frequency is in MHz, and BeaconInterval in units of 1024 µs.
	Frequency, BeaconInterval int
	// Width is that of the whole channel, of which Frequency names the primary 20 MHz.
	Width Width
	// MulticastRate is that of broadcasts and multicasts, in Mb/s. It must be a rate of 802.11a, b or g.
	// Zero leaves them at the lowest basic rate.
	MulticastRate float64
}

// FindPhy returns the number of the radio with the given name.
func (c *Client) FindPhy(name string) (int, error) {
	replies, err := c.execute(unix.NL80211_CMD_GET_WIPHY, netlink.Dump, func(e *netlink.AttributeEncoder) {
		e.Flag(unix.NL80211_ATTR_SPLIT_WIPHY_DUMP, true)
	})
	if err != nil {
		return 0, fmt.Errorf("nl80211: listing the radios: %w", err)
	}
	for _, reply := range replies {
		if unix.ByteSliceToString(reply.Get(unix.NL80211_ATTR_WIPHY_NAME)) == name {
			return int(number(reply, unix.NL80211_ATTR_WIPHY).Value), nil
		}
	}
	return 0, fmt.Errorf("nl80211: there is no radio %s", name)
}

// AddInterface makes an interface on a radio, and leaves it down. It outlives the Client.
func (c *Client) AddInterface(phy int, name string, mode Mode) error {
	return c.addInterface(phy, name, mode, false)
}

// SetRTSThreshold has a radio send an RTS before each frame above a length, or never with RTSOff.
func (c *Client) SetRTSThreshold(phy, length int) error {
	_, err := c.execute(unix.NL80211_CMD_SET_WIPHY, netlink.Acknowledge, func(e *netlink.AttributeEncoder) {
		e.Uint32(unix.NL80211_ATTR_WIPHY, uint32(phy))
		e.Int32(unix.NL80211_ATTR_WIPHY_RTS_THRESHOLD, int32(length))
	})
	if err != nil {
		return fmt.Errorf("nl80211: setting the RTS threshold of phy%d: %w", phy, err)
	}
	return nil
}

// Join has an interface, which must be up and in the network's mode, join or start the network.
// A mesh serves as a plain link layer: it forwards nothing, and sends to its peers directly.
func (c *Client) Join(index int, n Network) error {
	command := uint8(unix.NL80211_CMD_JOIN_IBSS)
	if n.Mode == MeshPoint {
		command = unix.NL80211_CMD_JOIN_MESH
	}
	_, err := c.execute(command, netlink.Acknowledge, func(e *netlink.AttributeEncoder) {
		byIndex(index)(e)
		encodeChannel(e, n.Frequency, n.Width)
		if n.MulticastRate != 0 {
			e.Uint32(unix.NL80211_ATTR_MCAST_RATE, uint32(math.Round(n.MulticastRate*10)))
		}
		e.Uint32(unix.NL80211_ATTR_BEACON_INTERVAL, uint32(n.BeaconInterval))
		if n.Mode != MeshPoint {
			e.Bytes(unix.NL80211_ATTR_SSID, []byte(n.Name))
			e.Bytes(unix.NL80211_ATTR_MAC, n.BSSID[:])
			e.Flag(unix.NL80211_ATTR_FREQ_FIXED, true)
			return
		}
		e.Bytes(unix.NL80211_ATTR_MESH_ID, []byte(n.Name))
		e.Nested(unix.NL80211_ATTR_MESH_CONFIG, func(config *netlink.AttributeEncoder) error {
			config.Uint8(unix.NL80211_MESHCONF_FORWARDING, 0)
			config.Uint8(unix.NL80211_MESHCONF_NOLEARN, 1)
			return nil
		})
	})
	if err != nil {
		return fmt.Errorf("nl80211: joining %q as %s on %d MHz: %w", n.Name, n.Mode, n.Frequency, err)
	}
	return nil
}
