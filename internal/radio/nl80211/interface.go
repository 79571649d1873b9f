package nl80211

import (
	"errors"
	"fmt"
	"math"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/linkstate"
	"mcrd/internal/netlinkx"
)

// A Mode is an interface's role in the network. The zero value is unknown.
type Mode uint32

// The modes that mcrd tells apart.
const (
	AdHoc       Mode = unix.NL80211_IFTYPE_ADHOC
	Managed     Mode = unix.NL80211_IFTYPE_STATION
	AccessPoint Mode = unix.NL80211_IFTYPE_AP
	Monitor     Mode = unix.NL80211_IFTYPE_MONITOR
	MeshPoint   Mode = unix.NL80211_IFTYPE_MESH_POINT
)

// String returns the name that iw uses.
func (m Mode) String() string {
	switch m {
	case 0:
		return "unknown"
	case AdHoc:
		return "IBSS"
	case Managed:
		return "managed"
	case AccessPoint:
		return "AP"
	case Monitor:
		return "monitor"
	case MeshPoint:
		return "mesh point"
	}
	return fmt.Sprintf("mode %d", uint32(m))
}

// An Interface is a wireless network interface.
type Interface struct {
	Index int
	Name  string
	// Phy is the number of the radio that carries the interface.
	Phy  int
	Mode Mode
	// Frequency is in MHz, and 0 while the interface is on no channel.
	Frequency int
	Width     Width
	// Backlog counts the waiting broadcasts and multicasts. Unicasts wait at their Station.
	Backlog linkstate.Optional[int]
}

// Interface describes the interface with the given index, or returns ErrNotWireless.
func (c *Client) Interface(index int) (Interface, error) {
	replies, err := c.execute(unix.NL80211_CMD_GET_INTERFACE, 0, byIndex(index))
	switch {
	case errors.Is(err, unix.ENODEV), err == nil && len(replies) == 0:
		return Interface{}, ErrNotWireless
	case err != nil:
		return Interface{}, fmt.Errorf("nl80211: reading interface %d: %w", index, err)
	}
	ifi := parseInterface(replies[0])
	ifi.Index = index
	return ifi, nil
}

// Interfaces lists the network interfaces of one radio.
func (c *Client) Interfaces(phy int) ([]Interface, error) {
	replies, err := c.execute(unix.NL80211_CMD_GET_INTERFACE, netlink.Dump, func(e *netlink.AttributeEncoder) {
		e.Uint32(unix.NL80211_ATTR_WIPHY, uint32(phy))
	})
	if err != nil {
		return nil, fmt.Errorf("nl80211: listing the interfaces of phy%d: %w", phy, err)
	}
	var list []Interface
	for _, reply := range replies {
		// A P2P device has no network interface.
		if ifi := parseInterface(reply); ifi.Index != 0 {
			list = append(list, ifi)
		}
	}
	return list, nil
}

func parseInterface(a netlinkx.Attrs) Interface {
	return Interface{
		Index:     int(number(a, unix.NL80211_ATTR_IFINDEX).Value),
		Name:      unix.ByteSliceToString(a.Get(unix.NL80211_ATTR_IFNAME)),
		Phy:       int(number(a, unix.NL80211_ATTR_WIPHY).Value),
		Mode:      Mode(number(a, unix.NL80211_ATTR_IFTYPE).Value),
		Frequency: int(number(a, unix.NL80211_ATTR_WIPHY_FREQ).Value),
		Width:     parseWidth(a),
		Backlog:   backlog(a, unix.NL80211_ATTR_TXQ_STATS),
	}
}

// RTSOff is the threshold of a radio that sends no RTS.
const RTSOff = -1

// describe returns the description of a radio.
func (c *Client) describe(phy int) ([]netlinkx.Attrs, error) {
	// A modern radio's description does not fit in one message, so it must be asked for in parts.
	replies, err := c.execute(unix.NL80211_CMD_GET_WIPHY, netlink.Dump, func(e *netlink.AttributeEncoder) {
		e.Uint32(unix.NL80211_ATTR_WIPHY, uint32(phy))
		e.Flag(unix.NL80211_ATTR_SPLIT_WIPHY_DUMP, true)
	})
	if err != nil {
		return nil, fmt.Errorf("nl80211: reading phy%d: %w", phy, err)
	}
	return replies, nil
}

// QueueLimit returns how many packets a radio's transmit queues hold between them.
func (c *Client) QueueLimit(phy int) (linkstate.Optional[int], error) {
	replies, err := c.describe(phy)
	for _, reply := range replies {
		if n := number(reply, unix.NL80211_ATTR_TXQ_LIMIT); n.Value > 0 {
			return linkstate.Some(int(min(n.Value, math.MaxInt32))), nil
		}
	}
	return linkstate.Optional[int]{}, err
}

// RTSThreshold returns the frame length above which a radio sends an RTS first, or RTSOff.
func (c *Client) RTSThreshold(phy int) (linkstate.Optional[int], error) {
	replies, err := c.describe(phy)
	for _, reply := range replies {
		if n := number(reply, unix.NL80211_ATTR_WIPHY_RTS_THRESHOLD); n.Value > math.MaxInt32 {
			return linkstate.Some(RTSOff), nil
		} else if n.Known {
			return linkstate.Some(int(n.Value)), nil
		}
	}
	return linkstate.Optional[int]{}, err
}

// AddMonitor makes a monitor on a radio, and leaves it down. The monitor belongs to this Client:
// the kernel removes it when the Client is closed or its process dies.
func (c *Client) AddMonitor(phy int, name string) error {
	// No monitor flags are given. The default set passes control frames and those of other
	// networks, and naming any flag would replace it.
	return c.addInterface(phy, name, Monitor, true)
}

func (c *Client) addInterface(phy int, name string, mode Mode, owned bool) error {
	_, err := c.execute(unix.NL80211_CMD_NEW_INTERFACE, 0, func(e *netlink.AttributeEncoder) {
		e.Uint32(unix.NL80211_ATTR_WIPHY, uint32(phy))
		e.String(unix.NL80211_ATTR_IFNAME, name)
		e.Uint32(unix.NL80211_ATTR_IFTYPE, uint32(mode))
		e.Flag(unix.NL80211_ATTR_SOCKET_OWNER, owned)
	})
	if err != nil {
		return fmt.Errorf("nl80211: adding %s %s to phy%d: %w", mode, name, phy, err)
	}
	return nil
}

// Remove deletes an interface. One that is already gone is no error.
func (c *Client) Remove(index int) error {
	_, err := c.execute(unix.NL80211_CMD_DEL_INTERFACE, netlink.Acknowledge, byIndex(index))
	if err != nil && !errors.Is(err, unix.ENODEV) {
		return fmt.Errorf("nl80211: removing interface %d: %w", index, err)
	}
	return nil
}
