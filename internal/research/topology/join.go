package topology

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// join makes one map of graphs.
func join(graphs []*graph) (*Map, error) {
	nodes := newDirectory(graphs)
	for _, g := range graphs {
		for _, n := range g.nodes {
			if _, err := nodes.enrol(n.id); err != nil {
				return nil, n.errorf("%w", err)
			}
		}
	}
	links := linkSet{indices: map[[2]int]int{}}
	for _, g := range graphs {
		for _, l := range g.links {
			// OLSRd2 has links to neighbours before it lists them, which takes their first TC message.
			source, errSource := nodes.find("source", l.source, g.olsrv2)
			target, errTarget := nodes.find("target", l.target, g.olsrv2)
			if err := cmp.Or(errSource, errTarget); err != nil {
				return nil, l.errorf("%w", err)
			}
			if links.add(source, target, l.report); len(links.pairs) > MaxLinks {
				return nil, l.errorf("more than the limit of %d links", MaxLinks)
			}
		}
	}
	if len(nodes.names) == 0 {
		return nil, errors.New("the graph has no nodes")
	}
	m := &Map{Nodes: nodes.names}
	for _, g := range graphs {
		m.OddRate = cmp.Or(m.OddRate, g.oddRate)
	}
	for _, p := range links.pairs {
		r := p.merged()
		m.Links = append(m.Links, Link{A: p.a, B: p.b, AB: r.out.share, BA: r.back.share, Rate: r.rate})
		if r.out.basis == assumed || r.back.basis == assumed {
			m.Unmeasured++
		}
	}
	return m, nil
}

// A directory numbers the nodes, and finds them by their ids and local addresses. Its maps
// are by [id.key].
type directory struct {
	names   []string
	numbers map[string]int
	listed  map[string]bool
	// owners holds the nodes that have a local address.
	owners map[string][]id
	// sameAs leads from an id to the node that has it as a local address.
	sameAs map[string]id
}

func newDirectory(graphs []*graph) *directory {
	d := &directory{numbers: map[string]int{}, listed: map[string]bool{}, owners: map[string][]id{}, sameAs: map[string]id{}}
	var ids []id
	claimed := map[[2]string]bool{}
	for _, g := range graphs {
		for _, n := range g.nodes {
			ids, d.listed[n.id.key] = append(ids, n.id), true
			for _, alias := range n.aliases {
				if claim := [2]string{alias.key, n.id.key}; alias.key != n.id.key && !claimed[claim] {
					d.owners[alias.key], claimed[claim] = append(d.owners[alias.key], n.id), true
				}
			}
		}
	}
	// An address that several nodes have, such as that of each one's LAN, joins none of them.
	for _, n := range ids {
		if owners := d.owners[n.key]; len(owners) == 1 && d.main(owners[0]).key != d.main(n).key {
			d.sameAs[d.main(n).key] = d.main(owners[0])
		}
	}
	return d
}

// main returns the id by which a node is known on the map.
func (d *directory) main(n id) id {
	owner, ok := d.sameAs[n.key]
	if !ok {
		return n
	}
	owner = d.main(owner)
	d.sameAs[n.key] = owner
	return owner
}

// enrol returns a node's number, which is the next one if it has none yet.
func (d *directory) enrol(n id) (int, error) {
	n = d.main(n)
	number, ok := d.numbers[n.key]
	if !ok {
		if number = len(d.names); number == MaxNodes {
			return 0, fmt.Errorf("more than the limit of %d nodes", MaxNodes)
		}
		d.names, d.numbers[n.key] = append(d.names, n.text), number
	}
	return number, nil
}

// find returns the number of the node at one end of a link.
func (d *directory) find(end string, n id, mayBeNew bool) (int, error) {
	owners := d.owners[n.key]
	switch {
	case d.listed[n.key], len(owners) == 0 && mayBeNew:
		return d.enrol(n)
	case len(owners) == 0:
		return 0, fmt.Errorf("the %s %.60q is not among the nodes", end, n.text)
	}
	owner := d.main(owners[0])
	if i := slices.IndexFunc(owners, func(o id) bool { return d.main(o).key != owner.key }); i >= 0 {
		return 0, fmt.Errorf("the %s %.60q is a local address of both %.60q and %.60q", end, n.text, owners[0].text, owners[i].text)
	}
	d.listed[n.key], d.sameAs[n.key] = true, owner // so that the owners are compared once
	return d.enrol(owner)
}

// A linkSet holds a link for each pair of nodes, in the order of their first mention.
type linkSet struct {
	pairs   []pair
	indices map[[2]int]int
}

// A pair holds the best link that has each node as its source. Both are turned to go from a to b.
type pair struct {
	a, b         int
	fromA, fromB report
}

func (s *linkSet) add(source, target int, r report) {
	if source == target || r.down() { // a node may hear its own second radio
		return
	}
	key := [2]int{min(source, target), max(source, target)}
	i, ok := s.indices[key]
	if !ok {
		i = len(s.pairs)
		s.pairs, s.indices[key] = append(s.pairs, pair{a: source, b: target}), i
	}
	p := &s.pairs[i]
	best := &p.fromA
	if source != p.a {
		best, r = &p.fromB, report{r.back, r.out, r.rate}
	}
	if r.betterThan(*best) {
		*best = r
	}
}

func (p pair) merged() report {
	if p.fromB.down() {
		return p.fromA
	}
	slower := min(cmp.Or(p.fromA.rate, p.fromB.rate), cmp.Or(p.fromB.rate, p.fromA.rate))
	return report{p.fromA.out.merge(p.fromB.out), p.fromA.back.merge(p.fromB.back), slower}
}
