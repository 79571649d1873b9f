package control

import (
	"encoding/json"
	"net/netip"
)

// Status is a daemon's state at one moment. Its JSON is what `mcrd status --json` prints,
// so its keys keep their names. What is unknown is null, and an empty list is [].
type Status struct {
	Protocol string `json:"protocol"`
	// Address is the node's identity, that of IPv4 if it has two, and null while the daemon waits for one.
	Address  *netip.Addr    `json:"address"`
	Prefixes []netip.Prefix `json:"prefixes"`
	Uptime   float64        `json:"uptime_s"`
	Sequence uint32         `json:"sequence"`
	// Busy and LoadSource are those of the busiest interface.
	Busy       *float64    `json:"busy"`
	LoadSource *string     `json:"load_source"`
	Interfaces []Interface `json:"interfaces"`
	Neighbours []Neighbour `json:"neighbours"`
	Routes     []Route     `json:"routes"`
	// Gateways has one entry for each family that has a gateway or remembers one.
	Gateways []Gateway `json:"gateways"`
	Uplinks  []Uplink  `json:"uplinks"`
	// Keys holds the fingerprints of the keys in use.
	Keys []string `json:"keys"`
	// Lacks is what the daemon does without, apart from what its interfaces lack.
	Lacks []Lack `json:"lacks"`
	// Conflicts is empty unless another node has lately used an address of this one.
	Conflicts []Conflict        `json:"address_conflicts"`
	Counters  map[string]uint64 `json:"counters"`
	Settings  map[string]string `json:"settings"`
}

// MarshalJSON implements [json.Marshaler]. It keeps the promise of [] for the lists that
// a daemon of an earlier release does not send.
func (s Status) MarshalJSON() ([]byte, error) {
	type plain Status
	s.Gateways, s.Uplinks = append([]Gateway{}, s.Gateways...), append([]Uplink{}, s.Uplinks...)
	return json.Marshal(plain(s))
}

// An Interface is a mesh interface and what its radio hears. Loads run from 0 to 1.
type Interface struct {
	Name string `json:"name"`
	// State is "up", "down" or "missing".
	State     string         `json:"state"`
	Addresses []netip.Prefix `json:"addresses"`
	// Cost is how many hops one over the interface counts as.
	Cost int `json:"cost"`
	// Backup says that it is used only when no other path is left.
	Backup     bool     `json:"backup"`
	Monitor    *string  `json:"monitor"`
	Busy       *float64 `json:"busy"`
	LoadSource *string  `json:"load_source"`
	NAV        *float64 `json:"nav"`
	Airtime    *float64 `json:"airtime"`
	Survey     *float64 `json:"survey"`
	Queue      *int     `json:"queue"`
	// MarkRate is the share of ECN-capable packets being marked.
	MarkRate        float64 `json:"mark_rate"`
	Frames          uint64  `json:"frames"`
	FramesMalformed uint64  `json:"frames_malformed"`
	FramesDropped   uint64  `json:"frames_dropped"`
	Lacks           []Lack  `json:"lacks"`
}

// A Lack is something missing, and the reason in words for an operator.
type Lack struct {
	What string `json:"what"`
	Why  string `json:"why"`
}

// A Conflict is the latest sign that another node uses an address of this one.
type Conflict struct {
	// Address is this node's identity in that family, or an address that the kernel has disabled.
	Address netip.Addr `json:"address"`
	// Evidence is in words for an operator, and Heard is its age.
	Evidence string  `json:"evidence"`
	Heard    float64 `json:"heard_s"`
}

// A Neighbour is a node in direct range.
type Neighbour struct {
	Address   netip.Addr `json:"address"`
	Interface string     `json:"interface"`
	// Heard is the time since its last message.
	Heard float64 `json:"heard_s"`
	// Blacklisted says that the link works only from the neighbour to here.
	Blacklisted bool     `json:"blacklisted"`
	Signal      *int     `json:"signal_dbm"`
	Rate        *float64 `json:"rate_mbps"`
}

// A Route is a valid route.
type Route struct {
	// Destination is an address, or a prefix if the route is to more than one.
	Destination string `json:"destination"`
	// Source and Gateway are set on a default route that serves one source alone.
	Source    netip.Addr `json:"source,omitzero"`
	Gateway   netip.Addr `json:"gateway,omitzero"`
	NextHop   netip.Addr `json:"next_hop"`
	Interface string     `json:"interface"`
	Hops      int        `json:"hops"`
	// Path lists the relays, if they are known.
	Path     []netip.Addr `json:"path"`
	Metric   string       `json:"metric"`
	Cost     float64      `json:"cost"`
	Reason   string       `json:"reason"`
	Sequence uint32       `json:"sequence"`
	Expires  float64      `json:"expires_s"`
}

// A Gateway is the node that this one's traffic leaves the mesh by, in one family.
type Gateway struct {
	// Address is null for a gateway that does not name itself.
	Address *netip.Addr `json:"address"`
	// Network is 0.0.0.0/0 or ::/0.
	Network netip.Prefix `json:"network"`
	// InUse says that there is a route by it now. Otherwise it is remembered for the next search.
	InUse      bool    `json:"in_use"`
	Hops       int     `json:"hops"`
	Cost       float64 `json:"cost"`
	Preference int     `json:"preference"`
	// Why says in words for an operator why it is this one.
	Why string `json:"why"`
}

// An Uplink is this node's own way out by one interface, in one family.
type Uplink struct {
	Interface string `json:"interface"`
	// Network is 0.0.0.0/0 or ::/0.
	Network netip.Prefix `json:"network"`
	// State is "up" or "down". Why is its reason in words for an operator, and Since its age.
	State string  `json:"state"`
	Why   string  `json:"why"`
	Since float64 `json:"since_s"`
}
