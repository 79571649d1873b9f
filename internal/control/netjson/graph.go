package netjson

import (
	"net/netip"
	"slices"

	"mcrd/internal/control"
)

// NetworkGraph is the part of the mesh that one node knows.
type NetworkGraph struct {
	header
	Nodes []node `json:"nodes"`
	Links []link `json:"links"`
}

type node struct {
	ID             netip.Addr   `json:"id"`
	LocalAddresses []netip.Addr `json:"local_addresses,omitempty"`
	Properties     nodeFacts    `json:"properties,omitzero"`
}

type nodeFacts struct {
	Busy *float64 `json:"busy,omitempty"`
}

type link struct {
	Source     netip.Addr `json:"source"`
	Target     netip.Addr `json:"target"`
	Cost       float64    `json:"cost"`
	Properties linkFacts  `json:"properties,omitzero"`
}

type linkFacts struct {
	Interface   string   `json:"interface,omitempty"`
	Signal      *int     `json:"signal_dbm,omitempty"`
	Rate        *float64 `json:"rate_mbps,omitempty"`
	Blacklisted bool     `json:"blacklisted,omitempty"`
}

// Graph returns the node, its neighbours and the recorded paths of its routes. A node learns
// the costs of whole paths and not of their links, so each link costs one hop.
func Graph(s control.Status) NetworkGraph {
	b := builder{
		graph: NetworkGraph{newHeader("NetworkGraph", "hops", s), []node{}, []link{}},
		nodes: map[netip.Addr]bool{},
		links: map[[2]netip.Addr]bool{},
	}
	if s.Address == nil {
		return b.graph
	}
	self := *s.Address
	b.addNode(node{ID: self, LocalAddresses: otherAddresses(s), Properties: nodeFacts{s.Busy}})
	for _, n := range s.Neighbours {
		b.addLink(self, n.Address, linkFacts{n.Interface, n.Signal, n.Rate, n.Blacklisted})
	}
	for _, r := range s.Routes {
		b.addRoute(self, r)
	}
	return b.graph
}

// otherAddresses returns the node's addresses in the mesh, apart from its identity.
func otherAddresses(s control.Status) (others []netip.Addr) {
	for _, i := range s.Interfaces {
		for _, p := range i.Addresses {
			inMesh := slices.ContainsFunc(s.Prefixes, func(mesh netip.Prefix) bool { return mesh.Contains(p.Addr()) })
			if inMesh && p.Addr() != *s.Address && !slices.Contains(others, p.Addr()) {
				others = append(others, p.Addr())
			}
		}
	}
	return others
}

// A builder keeps the first mention of each node, and of each link in either direction.
type builder struct {
	graph NetworkGraph
	nodes map[netip.Addr]bool
	links map[[2]netip.Addr]bool
}

func (b *builder) addRoute(self netip.Addr, r control.Route) {
	b.addLink(self, r.NextHop, linkFacts{Interface: r.Interface})
	path := r.Path
	if len(path) == 0 && r.Hops > 1 {
		path = []netip.Addr{r.NextHop}
	}
	if end, err := netip.ParseAddr(r.Destination); err == nil { // a network is no node
		b.addNode(node{ID: end})
		if len(path) == r.Hops-1 { // or some relays are unknown
			path = append(slices.Clip(path), end)
		}
	}
	for i := 1; i < len(path); i++ {
		b.addLink(path[i-1], path[i], linkFacts{})
	}
}

func (b *builder) addNode(n node) {
	if !b.nodes[n.ID] {
		b.nodes[n.ID] = true
		b.graph.Nodes = append(b.graph.Nodes, n)
	}
}

func (b *builder) addLink(from, to netip.Addr, facts linkFacts) {
	b.addNode(node{ID: from})
	b.addNode(node{ID: to})
	if !b.links[[2]netip.Addr{from, to}] && !b.links[[2]netip.Addr{to, from}] {
		b.links[[2]netip.Addr{from, to}] = true
		b.graph.Links = append(b.graph.Links, link{from, to, 1, facts})
	}
}
