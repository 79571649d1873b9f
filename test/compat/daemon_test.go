package compat

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"mcrd/internal/control"
	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// A family is the addresses of a site in one version of IP.
type family struct {
	name                  string
	mesh, lan, everywhere string
	afar                  netip.Addr
}

func ipv4() family {
	return family{"ipv4", testbed.Prefix, "192.168.7.0/24", "0.0.0.0/0", testbed.Afar(1)}
}

func ipv6() family { return family{"ipv6", "fd00:9::/64", "fd00:7::/64", "::/0", testbed.Afar6(1)} }

// keyFlag gives every node of a mesh the key that a release made.
func (r release) keyFlag(t *testing.T) string {
	return "--key-file=" + unpack(t, r.archive()) + "/" + keyFile
}

// The two versions alternate, so that every message crosses from one to the other. Between the two
// orders, each is source, relay, destination and gateway.
func TestOldAndNewDaemonsRouteTogether(t *testing.T) {
	eachRelease(t, func(t *testing.T, r release) {
		old := r.build(t, router)
		for _, c := range []struct {
			family
			protocol string
		}{{ipv4(), "adaptive"}, {ipv6(), "adaptive"}, {ipv4(), "mcr"}, {ipv4(), "aodv"}} {
			for _, oldNodes := range []string{"s,b", "a,g"} {
				t.Run(fmt.Sprintf("%s/%s/old=%s", c.name, c.protocol, oldNodes), func(t *testing.T) {
					t.Parallel()
					mesh := testbed.Build(t, testbed.Channel{Links: "s-a-b-g", Prefixes: []string{c.mesh}, NoMonitors: true})
					for name := range strings.SplitSeq(oldNodes, ",") {
						mesh.Node(name).Binary = old
					}
					routeAcross(t, mesh, c.family, r.keyFlag(t), "--protocol="+c.protocol, "--prefix="+c.mesh)
				})
			}
		}
	})
}

// routeAcross has s reach g, and then a host behind s reach the world through g, which has to search for its network.
func routeAcross(t *testing.T, mesh *testbed.Mesh, f family, flags ...string) {
	s, g := mesh.Node("s"), mesh.Node("g")
	host := s.AddLAN(f.lan)
	testbed.NewWorld(t).Connect(g)
	s.Start(append(flags, "--announce="+f.lan, "--prefix="+f.everywhere)...)
	mesh.Node("a").Start(append(flags, "--prefix="+f.lan, "--prefix="+f.everywhere)...)
	mesh.Node("b").Start(append(flags, "--prefix="+f.lan, "--prefix="+f.everywhere)...)
	g.Start(append(flags, "--announce="+f.everywhere, "--prefix="+f.lan)...)

	s.Probe(g.Addr())
	mesh.AwaitPath("s-a-b-g", "g-b-a-s")
	// A node that does not understand the extensions would still route, but by hop count.
	testbed.Eventually(t, func() error {
		status := s.Daemon.WholeStatus()
		if metric := status.Settings["metric"]; !slices.ContainsFunc(status.Routes, func(r control.Route) bool {
			return r.Destination == g.Addr().String() && r.Metric == metric
		}) {
			return fmt.Errorf("s has the routes %+v, want one to g by the metric %s", status.Routes, metric)
		}
		return nil
	})
	host.Probe(f.afar)

	for _, node := range mesh.Nodes() {
		counters := node.Daemon.WholeStatus().Counters
		if counters["auth_accepted"] == 0 {
			t.Errorf("%s has accepted no signed message", node.Name)
		}
		for _, name := range []string{"auth_refused_bad_mac", "auth_refused_unsigned", "refused"} {
			if count, counted := counters[name]; !counted || count > 0 {
				t.Errorf("%s: want %s to be 0 among %v", node.Name, name, counters)
			}
		}
	}
}

// During an upgrade the program on the disk and the running daemon differ, in either direction.
func TestClientsAndDaemonsOfBothVersionsAgree(t *testing.T) {
	eachRelease(t, func(t *testing.T, r release) {
		old, today := r.build(t, router), testbed.Binary(t)
		mesh := testbed.New(t, "old-relay-new")
		oldNode, newNode := mesh.Node("old"), mesh.Node("new")
		oldNode.Binary = old
		mesh.Start(r.keyFlag(t), "--metrics="+metricsAddress)
		oldNode.Probe(newNode.Addr())
		newNode.Probe(oldNode.Addr())

		released := clientFacts(t, old, oldNode, newNode).sorted()
		t.Run("old client, new daemon", func(t *testing.T) { clientFacts(t, old, newNode, oldNode).wantAll(t, released) })
		t.Run("new client, old daemon", func(t *testing.T) { clientFacts(t, today, oldNode, newNode).wantAll(t, released) })
		t.Run("new client, new daemon", func(t *testing.T) { clientFacts(t, today, newNode, oldNode).wantAll(t, released) })
		t.Run("metrics", func(t *testing.T) { metricFacts(t, newNode).wantAll(t, metricFacts(t, oldNode).sorted()) })
	})
}

// clientFacts runs each command that asks a node's daemon, and returns the form of the answers.
func clientFacts(t *testing.T, client string, node, peer *testbed.Node) facts {
	t.Helper()
	ask := func(line string) string {
		return node.NS.Run(t, client, append(strings.Fields(line), "--socket", node.File("sock"))...)
	}
	f := facts{}
	for _, line := range []string{"status --json", "status --netjson routes", "status --netjson graph", "load --count 1"} {
		f.addKeys(t, line, ask(line))
	}
	f.addKeys(t, "trace --json", ask("trace --json "+peer.Addr().String()))
	if text := ask("status"); !strings.Contains(text, peer.Addr().String()) {
		t.Errorf("the status of %s has no route to %v:\n%s", node.Name, peer.Addr(), text)
	}
	ask("reload")
	return f
}

const metricsAddress = "127.0.0.1:9654"

func metricFacts(t *testing.T, node *testbed.Node) facts {
	t.Helper()
	client := http.Client{Timeout: testbed.Patience, Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext: func(ctx context.Context, network, address string) (conn net.Conn, err error) {
			node.NS.Do(func() { conn, err = new(net.Dialer).DialContext(ctx, network, address) })
			return conn, err
		},
	}}
	response, err := client.Get("http://" + metricsAddress + "/metrics")
	testenv.Must(t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	testenv.Must(t, err)
	f := facts{}
	f.addMetrics(string(page))
	return f
}
