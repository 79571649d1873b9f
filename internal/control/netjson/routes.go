package netjson

import (
	"net/netip"

	"mcrd/internal/control"
)

// A header holds the members that both objects have.
type header struct {
	Type     string      `json:"type"`
	Protocol string      `json:"protocol"`
	Version  string      `json:"version"`
	Metric   string      `json:"metric"`
	RouterID *netip.Addr `json:"router_id,omitempty"`
}

// newHeader names the protocol on the wire, which is the same under every preset.
func newHeader(kind, metric string, s control.Status) header {
	return header{Type: kind, Protocol: "AODV", Version: "RFC 3561", Metric: metric, RouterID: s.Address}
}

// NetworkRoutes is a node's routing table.
type NetworkRoutes struct {
	header
	Routes []route `json:"routes"`
}

type route struct {
	Destination string     `json:"destination"`
	Next        netip.Addr `json:"next"`
	Device      string     `json:"device"`
	Cost        float64    `json:"cost"`
	// These two are custom members. A route that a plain AODV node gave has a metric of its own.
	Metric string `json:"metric"`
	Hops   int    `json:"hops"`
}

// Routes returns the valid routes, each with a prefix for its destination.
func Routes(s control.Status) NetworkRoutes {
	table := NetworkRoutes{newHeader("NetworkRoutes", s.Settings["metric"], s), []route{}}
	for _, r := range s.Routes {
		if host, err := netip.ParseAddr(r.Destination); err == nil {
			r.Destination = netip.PrefixFrom(host, host.BitLen()).String()
		}
		table.Routes = append(table.Routes, route{r.Destination, r.NextHop, r.Interface, r.Cost, r.Metric, r.Hops})
	}
	return table
}
