package testbed

import (
	"errors"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"mcrd/test/testenv"
)

// A Node is one machine of the mesh.
type Node struct {
	NS     *testenv.NS
	Name   string
	Radios []*Radio
	// Binary is the mcrd that the node runs from now on. The default is the one under test.
	Binary string
	// Daemon is the one started last.
	Daemon *Daemon

	t      testing.TB
	mesh   *Mesh
	number int
	dir    string // outlasts a daemon, as a disk does
	pings  int    // how many series it has begun
}

// Addr returns the node's first address.
func (n *Node) Addr() netip.Addr { return n.Radios[0].Addrs[0].Addr() }

// Monitor returns the monitor of the node's first radio.
func (n *Node) Monitor() *Monitor { return n.Radios[0].Monitor }

func (n *Node) radioOn(channel int) *Radio {
	if i := slices.IndexFunc(n.Radios, func(r *Radio) bool { return r.channel == channel }); i >= 0 {
		return n.Radios[i]
	}
	return nil
}

// Run runs a command, whose arguments hold no spaces, and returns its output.
func (n *Node) Run(command string) string {
	n.t.Helper()
	words := strings.Fields(command)
	return n.NS.Run(n.t, words[0], words[1:]...)
}

// NextHop returns the neighbour to which the kernel would send a packet, or the zero address if
// it would not send it over a radio.
func (n *Node) NextHop(destination netip.Addr) (next netip.Addr) {
	n.t.Helper()
	n.NS.Do(func() {
		routes, err := netlink.RouteGet(destination.AsSlice())
		if errors.Is(err, unix.ENETUNREACH) || errors.Is(err, unix.EHOSTUNREACH) {
			return
		}
		testenv.Must(n.t, err)
		link, err := netlink.LinkByIndex(routes[0].LinkIndex)
		testenv.Must(n.t, err)
		if !slices.ContainsFunc(n.Radios, func(r *Radio) bool { return r.Name == link.Attrs().Name }) {
			return
		}
		next = destination
		if gateway, ok := netip.AddrFromSlice(routes[0].Gw); ok {
			next = gateway.Unmap()
		}
	})
	return next
}

const sysctlRoot = "/proc/sys"

// Sysctl sets a kernel parameter, named as in "net/ipv4/ip_forward".
func (n *Node) Sysctl(name, value string) {
	n.t.Helper()
	setSysctl(n.t, n.NS, name, value)
}

func setSysctl(t testing.TB, ns *testenv.NS, name, value string) {
	t.Helper()
	if !strings.HasPrefix(name, "net/") {
		t.Fatalf("sysctl %s belongs to the whole machine, not to a namespace", name)
	}
	ns.Do(func() { testenv.Must(t, os.WriteFile(filepath.Join(sysctlRoot, name), []byte(value), 0)) })
}

// KernelState lists, a line each, the node's links, addresses, routes, rules, fixed neighbours,
// nftables rules and IP sysctls.
func (n *Node) KernelState() []string {
	n.t.Helper()
	var state []string
	for _, command := range []string{
		"ip -brief link", "ip -brief address", "ip -4 route show table all", "ip -6 route show table all",
		"ip -4 rule", "ip -6 rule", "ip neighbour show nud permanent", "nft list ruleset",
	} {
		for line := range strings.Lines(n.Run(command)) {
			state = append(state, command+": "+strings.Join(strings.Fields(line), " "))
		}
	}
	n.NS.Do(func() {
		for _, dir := range []string{"net/ipv4", "net/ipv6"} {
			testenv.Must(n.t, filepath.WalkDir(filepath.Join(sysctlRoot, dir), func(path string, _ fs.DirEntry, err error) error {
				// Directories and the few write-only parameters cannot be read.
				if value, err := os.ReadFile(path); err == nil {
					state = append(state, path+" = "+strings.TrimSpace(string(value)))
				}
				return err
			}))
		}
	})
	return state
}
