package topology

import (
	"cmp"
	"fmt"
	"math"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// A graph is one NetworkGraph, before its ids are resolved.
type graph struct {
	nodes  []nodeEntry
	links  []linkEntry
	metric metric
	// olsrv2 marks a graph of OLSRd2, and topologyID is its address family and domain.
	olsrv2     bool
	topologyID string
	entries    *entryCount // of the whole file
	oddRate    string
}

// An entryCount bounds the work on a file that repeats itself.
type entryCount int

func (c *entryCount) add() error {
	if *c++; *c > maxEntries {
		return fmt.Errorf("the file lists more than the limit of %d nodes, addresses and links", maxEntries)
	}
	return nil
}

// An entry is the place of a node or link: its index in its list, and its offset in the file.
type entry struct {
	kind          string
	index, offset int
}

func (e entry) errorf(format string, args ...any) error {
	return fault{fmt.Errorf("%s %d: %w", e.kind, e.index, fmt.Errorf(format, args...)), e.offset}
}

type nodeEntry struct {
	entry
	id      id
	aliases []id
}

type linkEntry struct {
	entry
	source, target id
	report         report
}

// An id names a node. Two spellings of one number or address have the same key.
type id struct{ text, key string }

func readID(name string, v value) (id, error) {
	text := v.text()
	switch x, isNumber := v.number(); {
	case !v.given():
		return id{}, fmt.Errorf("%q is missing", name)
	case v.isString():
	case !isNumber:
		return id{}, fmt.Errorf("%s is %v; it must be a string or a number", name, v)
	case x == math.Trunc(x) && math.Abs(x) < 1<<53: // beyond that, a float would make two ids one
		text = strconv.FormatInt(int64(x), 10)
	default:
		text = string(v.raw)
	}
	key := strings.TrimSpace(text)
	if key == "" {
		return id{}, fmt.Errorf("%s is empty", name)
	}
	if len(text) > maxID {
		return id{}, fmt.Errorf("%s has %d bytes; the limit is %d", name, len(text), maxID)
	}
	return id{text, canonical(key)}, nil
}

// canonical gives an IPv6 or MAC address its usual spelling.
func canonical(name string) string {
	if !strings.ContainsAny(name, ":-") {
		return name
	}
	if addr, err := netip.ParseAddr(name); err == nil {
		return addr.String()
	}
	if mac, err := net.ParseMAC(name); err == nil {
		return mac.String()
	}
	return name
}

func readGraph(v value, members object, entries *entryCount) (*graph, error) {
	protocol := strings.ToLower(members["protocol"].text())
	g := &graph{metric: metricOf(protocol, members["metric"].text()), olsrv2: protocol == "olsrv2", entries: entries}
	if g.olsrv2 {
		g.topologyID = members["topology_id"].text()
	}
	for _, name := range []string{"nodes", "links"} {
		if list := members[name]; !list.given() {
			return nil, v.errorf("this NetworkGraph has no %q", name)
		} else if !list.isArray() {
			return nil, list.errorf("%s is %v; it must be a list", name, list)
		}
	}
	networks, err := g.readNodes(members["nodes"])
	if err != nil {
		return nil, err
	}
	for i, v := range members["links"].elements() {
		l := linkEntry{entry: entry{"link", i, v.offset}}
		if err := g.readLink(l, v, networks); err != nil {
			return nil, l.errorf("%w", err)
		}
	}
	return g, nil
}

// readNodes reads the routers, and returns the keys of the entries that are attached networks.
func (g *graph) readNodes(list value) (networks map[string]bool, err error) {
	networks, indices := map[string]bool{}, map[string]int{}
	for i, v := range list.elements() {
		n := nodeEntry{entry: entry{"node", i, v.offset}}
		members, err := v.withProperties()
		if err == nil {
			err = g.readNode(&n, members)
		}
		switch first, twice := indices[n.id.key]; {
		case err != nil:
			return nil, n.errorf("%w", err)
		case g.isNetwork(members):
			networks[n.id.key] = true
		case twice:
			return nil, n.errorf("the id %.60q is also that of node %d", n.id.text, first)
		case len(g.nodes) == MaxNodes:
			return nil, n.errorf("more than the limit of %d nodes", MaxNodes)
		default:
			g.nodes, indices[n.id.key] = append(g.nodes, n), i
		}
	}
	return networks, nil
}

func (g *graph) readNode(n *nodeEntry, members object) (err error) {
	n.id, err = readID("id", members["id"])
	if err := cmp.Or(err, g.entries.add()); err != nil {
		return err
	}
	addresses := members["local_addresses"]
	if addresses.given() && !addresses.isArray() {
		return fmt.Errorf("local_addresses is %v; it must be a list", addresses)
	}
	for _, v := range addresses.elements() {
		alias, err := readID("a local address", v)
		if err := cmp.Or(err, g.entries.add()); err != nil {
			return err
		}
		n.aliases = append(n.aliases, alias)
	}
	if alias, err := readID("router_addr", members["router_addr"]); g.olsrv2 && err == nil {
		n.aliases = append(n.aliases, alias) // its ids are addresses with a prefix
	}
	return nil
}

// isNetwork reports whether a node is a prefix that a router announces, or a link leads to one.
func (g *graph) isNetwork(members object) bool {
	kind := members["type"].text()
	return g.olsrv2 && (kind == "lan" || kind == "attached")
}

func (g *graph) readLink(l linkEntry, v value, networks map[string]bool) error {
	members, err := v.withProperties()
	if err := cmp.Or(err, g.entries.add()); err != nil {
		return err
	}
	if l.source, err = readID("source", members["source"]); err != nil {
		return err
	}
	if l.target, err = readID("target", members["target"]); err != nil {
		return err
	}
	if g.isNetwork(members) || networks[l.source.key] || networks[l.target.key] {
		return nil
	}
	if l.report, err = g.metric.read(members); err != nil {
		return fmt.Errorf("from %.60q to %.60q: %w", l.source.text, l.target.text, err)
	}
	// Other programs have used the key in their own ways, so a rate that makes no sense is no error.
	if rate, ok := members["rate"].number(); ok && rate > 0 && rate <= maxRate {
		l.report.rate = rate
	} else if members["rate"].given() && g.oddRate == "" {
		g.oddRate = fmt.Sprintf("link %d has the rate %v, but a rate is a positive number of Mb/s up to %d", l.index, members["rate"], maxRate)
	}
	g.links = append(g.links, l)
	return nil
}
