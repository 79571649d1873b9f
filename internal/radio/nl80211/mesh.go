package nl80211

import (
	"fmt"

	"golang.org/x/sys/unix"

	"mcrd/internal/linkstate"
)

// MeshParameters are the settings by which 802.11s routes for itself.
type MeshParameters struct {
	// Forwarding, iw's mesh_fwding, has a mesh point relay other stations' frames.
	Forwarding bool
	// NoLearn, iw's mesh_nolearn, has it send to a peer directly, without a search for a path.
	// It is unknown before Linux 5.9, which brought it.
	NoLearn linkstate.Optional[bool]
}

// MeshParameters reads back the settings of a mesh point. Until it joins, they are the kernel's defaults.
func (c *Client) MeshParameters(index int) (MeshParameters, error) {
	replies, err := c.execute(unix.NL80211_CMD_GET_MESH_CONFIG, 0, byIndex(index))
	if err == nil && len(replies) == 0 {
		err = unix.ENODATA
	}
	if err != nil {
		return MeshParameters{}, fmt.Errorf("nl80211: reading the mesh settings of interface %d: %w", index, err)
	}
	config := replies[0].Get(unix.NL80211_ATTR_MESH_CONFIG)
	noLearn := number(config, unix.NL80211_MESHCONF_NOLEARN)
	return MeshParameters{
		Forwarding: number(config, unix.NL80211_MESHCONF_FORWARDING).Value != 0,
		NoLearn:    linkstate.Optional[bool]{Value: noLearn.Value != 0, Known: noLearn.Known},
	}, nil
}
