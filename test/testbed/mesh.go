package testbed

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"mcrd/test/testenv"
)

// Prefix is the range of a mesh's addresses unless its Channel says otherwise.
const Prefix = "10.9.0.0/24"

// A Channel describes one radio channel and the nodes that have an interface on it.
type Channel struct {
	// Links lists chains of nodes that hear each other, such as "a-b-c b-d". A name that stands
	// alone is a node that hears nobody yet.
	Links string
	// Prefixes gives the nth node named in the mesh the nth address of each. The default is Prefix.
	Prefixes []string
	// HostAddresses gives addresses the full length, /32 or /128, in place of their prefix's.
	HostAddresses bool
	// NoMonitors leaves the interfaces without monitors.
	NoMonitors bool
	// Offload leaves a veth as Linux makes it, passing 64 KB at a time with unfinished checksums.
	Offload bool
}

// A Mesh is a set of nodes and the air between them.
type Mesh struct {
	t        testing.TB
	air      *testenv.NS
	nodes    []*Node
	delivery map[direction]float64 // of the links that lose frames
}

// New builds a mesh of one channel with the given links, as in [Channel]. No daemon runs yet.
func New(t testing.TB, links string) *Mesh {
	t.Helper()
	return Build(t, Channel{Links: links})
}

// Build builds a mesh of any channels. The interfaces on the first are wlan0, and so on.
func Build(t testing.TB, channels ...Channel) *Mesh {
	t.Helper()
	testenv.Root(t)
	testenv.Tool(t, "nft")
	m := &Mesh{t: t, air: testenv.Namespace(t), delivery: map[direction]float64{}}
	setSysctl(t, m.air, "net/ipv6/conf/default/disable_ipv6", "1")
	// Where br_netfilter is loaded, it would inspect each IP packet and add to its cost.
	if _, err := os.Stat(filepath.Join(sysctlRoot, "net/bridge")); err == nil {
		for _, tables := range []string{"iptables", "ip6tables", "arptables"} {
			setSysctl(t, m.air, "net/bridge/bridge-nf-call-"+tables, "0")
		}
	}
	m.air.Run(t, "nft", `table bridge air {
		set hears { type ifname . ifname; }
		map loses { type ifname . ifname : verdict; }
		chain forward {
			type filter hook forward priority filter; policy accept;
			iifname . oifname != @hears drop
			iifname . oifname vmap @loses
		}
	}`)
	for number, channel := range channels {
		m.addChannel(number, channel)
	}
	return m
}

func (m *Mesh) addChannel(number int, channel Channel) {
	m.t.Helper()
	if channel.Prefixes == nil {
		channel.Prefixes = []string{Prefix}
	}
	m.air.Run(m.t, "ip", "link", "add", bridgeName(number), "up", "type", "bridge", "mcast_snooping", "0")
	for name := range strings.FieldsSeq(strings.ReplaceAll(channel.Links, "-", " ")) {
		if m.find(name) == nil {
			m.nodes = append(m.nodes, &Node{NS: testenv.Namespace(m.t), Name: name, mesh: m, t: m.t, number: len(m.nodes) + 1})
		}
		if node := m.Node(name); node.radioOn(number) == nil {
			node.Radios = append(node.Radios, newRadio(node, number, channel))
		}
	}
	m.setHearing("add", channel.Links, func(r *Radio) bool { return r.channel == number })
}

func bridgeName(channel int) string { return fmt.Sprint("channel", channel) }

func (m *Mesh) find(name string) *Node {
	if i := slices.IndexFunc(m.nodes, func(n *Node) bool { return n.Name == name }); i >= 0 {
		return m.nodes[i]
	}
	return nil
}

// Node returns the node of that name.
func (m *Mesh) Node(name string) *Node {
	m.t.Helper()
	node := m.find(name)
	if node == nil {
		m.t.Fatalf("the mesh has no node %q", name)
	}
	return node
}

// Nodes returns the nodes in the order in which they were first named.
func (m *Mesh) Nodes() []*Node { return slices.Clone(m.nodes) }

// Start starts a daemon on every node, as [Node.Start] does.
func (m *Mesh) Start(flags ...string) {
	m.t.Helper()
	for _, node := range m.nodes {
		node.Start(flags...)
	}
}

// Stop stops every node's daemon, as [Daemon.Stop] does.
func (m *Mesh) Stop() {
	m.t.Helper()
	for _, node := range m.nodes {
		node.Daemon.Stop()
	}
}

// Link makes nodes hear each other on the channels that they share. "a-b-c" is two links.
func (m *Mesh) Link(links string) {
	m.t.Helper()
	m.setHearing("add", links, func(*Radio) bool { return true })
}

// Cut removes links. Interfaces stay up, so nobody is told.
func (m *Mesh) Cut(links string) {
	m.t.Helper()
	m.setHearing("delete", links, func(*Radio) bool { return true })
}

// setHearing changes all the links in one transaction.
func (m *Mesh) setHearing(verb, links string, on func(*Radio) bool) {
	m.t.Helper()
	var pairs []string
	for chain := range strings.FieldsSeq(links) {
		names := strings.Split(chain, "-")
		for i := range len(names) - 1 {
			for _, near := range m.Node(names[i]).Radios {
				if far := m.Node(names[i+1]).radioOn(near.channel); far != nil && on(near) {
					pairs = append(pairs, fmt.Sprintf("%[1]q . %[2]q, %[2]q . %[1]q", near.port(), far.port()))
				}
			}
		}
	}
	if len(pairs) > 0 {
		m.nft(fmt.Sprintf("%s element bridge air hears { %s }", verb, strings.Join(pairs, ", ")))
	}
}

// nft applies a script to the air in one transaction. That of a large mesh is too long for an argument.
func (m *Mesh) nft(script string) {
	m.t.Helper()
	cmd := m.air.Command("nft", "--file", "-")
	cmd.Stdin = strings.NewReader(script + "\n")
	testenv.Output(m.t, cmd)
}

// Path follows the kernels' routes from one node to another and returns the nodes on the way, as
// in "a-b-c". It ends in "?" where a node has no route, and at the first node met twice.
func (m *Mesh) Path(from, to string) string {
	m.t.Helper()
	path := []string{from}
	for at := m.Node(from); at.Name != to; {
		if at = m.owner(at.NextHop(m.Node(to).Addr())); at == nil {
			path = append(path, "?")
			break
		}
		looped := slices.Contains(path, at.Name)
		if path = append(path, at.Name); looped {
			break
		}
	}
	return strings.Join(path, "-")
}

// AwaitPath waits until the kernels' routes lead along each of the given paths.
func (m *Mesh) AwaitPath(paths ...string) {
	m.t.Helper()
	Eventually(m.t, func() error {
		for _, want := range paths {
			names := strings.Split(want, "-")
			if got := m.Path(names[0], names[len(names)-1]); got != want {
				return fmt.Errorf("the path is %s, want %s", got, want)
			}
		}
		return nil
	})
}

func (m *Mesh) owner(addr netip.Addr) *Node {
	for _, node := range m.nodes {
		for _, radio := range node.Radios {
			if radio.has(addr.WithZone("")) {
				return node
			}
		}
	}
	return nil
}

// Patience is how long the testbed waits for anything. It is generous, for the sake of loaded
// machines: a test of a promised time measures that time itself.
const Patience = 20 * time.Second

// Eventually waits until check returns nil. If it never does, the test fails with its last error.
func Eventually(t testing.TB, check func() error) {
	t.Helper()
	for deadline := time.Now().Add(Patience); ; time.Sleep(25 * time.Millisecond) {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("after %v: %v", Patience, err)
		}
	}
}
