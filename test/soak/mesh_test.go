package soak

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

const rows = 5

// A mesh is a testbed, and what the test knows of who can reach whom in it.
type mesh struct {
	t      *testing.T
	bed    *testbed.Mesh
	nodes  []*node
	byAddr map[netip.Addr]*node
	links  []pair
	cuts   map[pair]int // how many faults hold each link cut
}

// A node is a machine of the mesh. Its name gives its place: b3 is in row b and column 3.
type node struct {
	*testbed.Node
	t           *testing.T
	row, column int
	kernel      *netlink.Handle
	daemon      *process // nil while none runs
	offAir      bool
}

// A pair is the two ends of a link or of a flow.
type pair struct{ from, to *node }

func (p pair) String() string { return p.from.Name + "-" + p.to.Name }

func (p pair) unordered() pair {
	if p.to.Addr().Less(p.from.Addr()) {
		return pair{p.to, p.from}
	}
	return p
}

// newGrid builds a grid in which a random third of the squares have a diagonal, so that paths
// are many and differ in length. No daemon runs yet.
func newGrid(t *testing.T, columns int, r *rand.Rand) *mesh {
	m := &mesh{t: t, byAddr: map[netip.Addr]*node{}, cuts: map[pair]int{}}
	var names []string
	for i := range rows * columns {
		names = append(names, fmt.Sprintf("%c%d", 'a'+i%rows, i/rows))
	}
	m.bed = testbed.New(t, strings.Join(names, " "))
	for i, name := range names {
		n := &node{Node: m.bed.Node(name), t: t, row: i % rows, column: i / rows}
		// A packet that loops back to its source would be dropped there uncounted, with TTL to spare.
		n.Sysctl("net/ipv4/conf/all/accept_local", "1")
		n.NS.Do(func() {
			var err error
			n.kernel, err = netlink.NewHandle(unix.NETLINK_ROUTE)
			testenv.Must(t, err)
		})
		t.Cleanup(n.kernel.Close)
		m.nodes, m.byAddr[n.Addr()] = append(m.nodes, n), n
		if n.row > 0 {
			m.links = append(m.links, pair{m.nodes[i-1], n})
		}
		if n.column > 0 {
			m.links = append(m.links, pair{m.nodes[i-rows], n})
		}
		if n.row > 0 && n.column > 0 && r.IntN(3) == 0 {
			m.links = append(m.links, pair{m.nodes[i-rows-1], n})
		}
	}
	m.bed.Link(joined(m.links))
	return m
}

func joined(links []pair) string { return strings.Trim(fmt.Sprint(links), "[]") }

// cut cuts links until restore is called. Cuts may overlap.
func (m *mesh) cut(links []pair) (restore func()) {
	m.bed.Cut(joined(m.count(links, +1, 1)))
	return func() { m.bed.Link(joined(m.count(links, -1, 0))) }
}

// count adds to the number of cuts of each link, and returns the links that reach the given number.
func (m *mesh) count(links []pair, add, reach int) (reached []pair) {
	for _, link := range links {
		if m.cuts[link] += add; m.cuts[link] == reach {
			reached = append(reached, link)
		}
	}
	return reached
}

func (n *node) serves() bool { return n.daemon != nil && !n.offAir }

// connectivity returns a test of whether a pair is now joined by whole links and running daemons.
func (m *mesh) connectivity() func(pair) bool {
	parent := map[*node]*node{}
	root := func(n *node) *node {
		for parent[n] != nil {
			n = parent[n]
		}
		return n
	}
	for _, link := range m.links {
		if a, b := root(link.from), root(link.to); a != b && m.cuts[link] == 0 && link.from.serves() && link.to.serves() {
			parent[a] = b
		}
	}
	return func(p pair) bool { return root(p.from) == root(p.to) }
}

// explain tells where a pair's packets go, and what the daemons at its ends have logged.
func (m *mesh) explain(p pair) string {
	text := fmt.Sprintf("there: %s\nback: %s", m.bed.Path(p.from.Name, p.to.Name), m.bed.Path(p.to.Name, p.from.Name))
	for _, n := range []*node{p.from, p.to} {
		text += fmt.Sprintf("\nlog of %s (%v):\n%s", n.Name, n.Addr(), n.daemon.log())
	}
	return text
}
