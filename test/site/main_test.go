package site

import (
	"fmt"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// checkTime is the most that a silent uplink may cost, as docs/configure.md has it.
const checkTime = 5 * time.Second

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

// A family is what a site has in one version of IP.
type family struct {
	mesh, everywhere string
	afar             netip.Addr
}

// inEachFamily runs a test in parallel for IPv4 and IPv6.
func inEachFamily(t *testing.T, test func(*testing.T, family)) {
	t.Helper()
	t.Parallel()
	for name, f := range map[string]family{
		"IPv4": {testbed.Prefix, "0.0.0.0/0", testbed.Afar(1)},
		"IPv6": {"fd00:9::/64", "::/0", testbed.Afar6(1)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, f)
		})
	}
}

// pick returns the text for the family.
func (f family) pick(ipv4, ipv6 string) string {
	if f.afar.Is4() {
		return ipv4
	}
	return ipv6
}

// ip runs a command of ip(8) for the family.
func (f family) ip(n *testbed.Node, args string) string {
	return n.Run("ip " + f.pick("-4 ", "-6 ") + args)
}

// A site is a mesh and the world beyond it.
type site struct {
	*testbed.Mesh
	family
	t     *testing.T
	world *testbed.World
}

// newSite takes the links of each channel.
func newSite(t *testing.T, f family, channels ...string) site {
	t.Helper()
	var all []testbed.Channel
	for _, links := range channels {
		all = append(all, testbed.Channel{Links: links, Prefixes: []string{f.mesh}, HostAddresses: len(all) > 0, NoMonitors: true})
	}
	return site{testbed.Build(t, all...), f, t, testbed.NewWorld(t)}
}

// look starts nodes that look for the mesh and for the way out.
func (s site) look(names string, flags ...string) {
	s.t.Helper()
	for name := range strings.FieldsSeq(names) {
		s.Node(name).Start(append(flags, "--prefix="+s.mesh, "--prefix="+s.everywhere)...)
	}
}

// announce connects nodes to the world, and starts them as gateways whatever becomes of that.
func (s site) announce(names string, flags ...string) {
	s.t.Helper()
	for name := range strings.FieldsSeq(names) {
		s.world.Connect(s.Node(name))
		s.Node(name).Start(append(flags, "--prefix="+s.mesh, "--announce="+s.everywhere)...)
	}
}

// uplink connects a node to the world, and starts it as a gateway for as long as that works.
func (s site) uplink(name string, flags ...string) *testbed.Uplink {
	s.t.Helper()
	wan := s.world.Connect(s.Node(name))
	s.Node(name).Start(append(flags, "--uplink=wan")...)
	s.awaitUplink(name, "up")
	return wan
}

func (s site) awaitUplink(name, state string) {
	s.t.Helper()
	testbed.Eventually(s.t, func() error {
		if got := s.Node(name).Daemon.WholeStatus().Uplinks; len(got) != 1 || got[0].State != state {
			return fmt.Errorf("%s has the uplinks %+v, want one that is %s", name, got, state)
		}
		return nil
	})
}

// gatewayOf has a session exchange a message, and returns the node by which that reached the world.
func (s site) gatewayOf(session *testbed.Session) string {
	s.t.Helper()
	seen, err := session.Exchange()
	testenv.Must(s.t, err)
	return s.world.Gateway(seen)
}

// exit returns the node by which a new connection reaches the world, and closes that.
func (s site) exit(from *testbed.Node) string {
	s.t.Helper()
	session := from.Dial("tcp", s.afar)
	defer session.Close()
	return s.gatewayOf(session)
}

func (s site) wantExit(from, want string) {
	s.t.Helper()
	if got := s.exit(s.Node(from)); got != want {
		s.t.Fatalf("%s reaches the world by %q, want %s", from, got, want)
	}
}

// awaitGateway waits until the status of the node s has a gateway in use, for a reason.
func (s site) awaitGateway(gateway, why string) {
	s.t.Helper()
	testbed.Eventually(s.t, func() error {
		got := s.Node("s").Daemon.WholeStatus().Gateways
		if len(got) != 1 || !got[0].InUse || got[0].Address == nil || *got[0].Address != s.Node(gateway).Addr() || !strings.Contains(got[0].Why, why) {
			return fmt.Errorf("s has the gateways %+v, want %s in use as %q", got, gateway, why)
		}
		return nil
	})
}

func wantGap(t *testing.T, what string, probes *testbed.Pings, most time.Duration) {
	t.Helper()
	gap := probes.LongestGap()
	if t.Logf("%s cost %v", what, gap.Round(time.Millisecond)); gap > most {
		t.Errorf("want at most %v", most)
	}
}

// configure writes a node's file, and returns the flag that names it.
func configure(t *testing.T, n *testbed.Node, text string) string {
	t.Helper()
	testenv.Must(t, os.WriteFile(n.File("mcrd.toml"), []byte(text), 0o600))
	return "--config=" + n.File("mcrd.toml")
}

// reload gives a node a new file, all of which must apply.
func reload(t *testing.T, n *testbed.Node, text string) {
	t.Helper()
	configure(t, n, text)
	if out := n.Mcrd("reload", "--socket", n.File("sock")); strings.Contains(out, "Restart") {
		t.Fatal(out)
	}
}
