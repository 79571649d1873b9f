package hold

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"strings"
	"testing"

	"mcrd/test/testbed"
)

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

// A family is the addressing of a site in one IP version.
type family struct {
	ip string // as nft calls it
	// The mesh knows nothing of the private LAN.
	mesh, private, announced string
}

func eachFamily(t *testing.T, test func(*testing.T, family)) {
	t.Helper()
	t.Parallel()
	for name, f := range map[string]family{
		"IPv4": {"ip", testbed.Prefix, "192.168.1.0/24", "10.77.0.0/24"},
		"IPv6": {"ip6", "fd00:9::/64", "fd00:1::/64", "fd00:77::/64"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, f)
		})
	}
}

// nth returns a prefix's nth address, with the prefix's length.
func nth(prefix string, n int) netip.Prefix {
	p := netip.MustParsePrefix(prefix)
	addr := p.Addr().AsSlice()
	addr[len(addr)-1] = byte(n)
	numbered, _ := netip.AddrFromSlice(addr)
	return netip.PrefixFrom(numbered, p.Bits())
}

// A site is the mesh a-b-z, with a host on a LAN behind a. No daemon runs yet.
type site struct {
	family
	*testbed.Mesh
	t          *testing.T
	a, z, host *testbed.Node
}

func newSite(t *testing.T, f family) *site {
	t.Helper()
	mesh := testbed.Build(t, testbed.Channel{Links: "a-b-z", Prefixes: []string{f.mesh}})
	s := &site{family: f, Mesh: mesh, t: t, a: mesh.Node("a"), z: mesh.Node("z")}
	s.host = s.a.AddLAN(f.private)
	s.z.Sysctl("net/ipv6/ip_nonlocal_bind", "1")
	s.z.ServeEcho()
	return s
}

// firewall replaces a's own table. Each rule starts with the name of its chain.
func (s *site) firewall(rules ...string) {
	s.t.Helper()
	script := `add table inet site; delete table inet site; table inet site {
		chain mark_in { type filter hook prerouting priority mangle; }
		chain mark_out { type route hook output priority mangle; }
		chain dnat_in { type nat hook prerouting priority -100; }
		chain dnat_out { type nat hook output priority -100; }
		chain forward { type filter hook forward priority filter; }
		chain output { type filter hook output priority filter; }
		chain postrouting { type filter hook postrouting priority filter; }
		chain snat_out { type nat hook postrouting priority srcnat; }
	}`
	for _, rule := range rules {
		script += "\nadd rule inet site " + rule
	}
	s.a.NS.Run(s.t, "nft", script)
	for range 2 {
		s.held() // the daemon answers from the loop that takes the news
	}
}

// held counts the packets that have come to a's daemon for want of a route.
func (s *site) held() uint64 { return s.a.Daemon.WholeStatus().Counters["packets_trapped"] }

func (s *site) await(want string, ok func() bool) {
	s.t.Helper()
	testbed.Eventually(s.t, func() error {
		if !ok() {
			return errors.New("want " + want)
		}
		return nil
	})
}

// connections returns a's entries for data to or from an address, without their timers.
func (s *site) connections(addr netip.Addr) (entries []string) {
	s.t.Helper()
	for line := range strings.Lines(s.a.Run("cat /proc/net/nf_conntrack")) {
		if strings.Contains(line, fmt.Sprintf("=%s ", addr.StringExpanded())) && !strings.Contains(line, "dport=654 ") {
			entry := line[strings.Index(line, "src="):strings.Index(line, " use=")]
			// That depends on whether an answer came between two packets of a burst.
			entries = append(entries, strings.ReplaceAll(entry, "[ASSURED] ", ""))
		}
	}
	return entries
}
