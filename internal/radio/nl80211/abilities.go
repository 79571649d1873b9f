package nl80211

import (
	"fmt"

	"golang.org/x/sys/unix"
)

// CanMonitor reports whether a radio has a monitor mode.
func (c *Client) CanMonitor(phy int) (bool, error) {
	replies, err := c.describe(phy)
	for _, reply := range replies {
		if reply.Get(unix.NL80211_ATTR_SUPPORTED_IFTYPES).Get(unix.NL80211_IFTYPE_MONITOR) != nil {
			return true, nil
		}
	}
	return false, err
}

// MeshForwards reports whether a mesh point relays other stations' frames by itself.
func (c *Client) MeshForwards(index int) (bool, error) {
	replies, err := c.execute(unix.NL80211_CMD_GET_MESH_CONFIG, 0, byIndex(index))
	if err != nil {
		return false, fmt.Errorf("nl80211: reading the mesh settings of interface %d: %w", index, err)
	}
	return len(replies) > 0 && number(replies[0].Get(unix.NL80211_ATTR_MESH_CONFIG), unix.NL80211_MESHCONF_FORWARDING).Value != 0, nil
}
