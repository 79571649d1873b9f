package site

import (
	"fmt"
	"io"
	"net"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// The roles that the blocks of docs/install.md are for, as their first lines name them.
const (
	everyNode      = "Every node"
	notAGateway    = "Every node but the gateways"
	aGateway       = "A gateway"
	announcedLAN   = "A node with an announced LAN"
	masqueradedLAN = "A node with a masqueraded LAN"
)

func TestTheManualsWalk(t *testing.T) {
	t.Parallel()
	const takeover = 3 * time.Second
	for name, c := range map[string]struct {
		lan  string
		fail func(*testbed.Uplink)
		cost time.Duration
	}{
		"masqueraded LAN, lost route":  {masqueradedLAN, (*testbed.Uplink).DropRoutes, takeover},
		"announced LAN, silent uplink": {announcedLAN, (*testbed.Uplink).Silence, checkTime},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			mesh, world := testbed.Build(t, testbed.Channel{Links: "near-home-relay-far", NoMonitors: true}), testbed.NewWorld(t)
			near, home, relay, far := mesh.Node("near"), mesh.Node("home"), mesh.Node("relay"), mesh.Node("far")
			wan := world.ConnectWithoutNAT(near)
			world.ConnectWithoutNAT(far)
			host := home.AddLAN("10.10.7.0/24")

			w := walk{t, readManual(t), near.Mcrd("keygen")}
			w.setUp(near, everyNode, aGateway)
			w.setUp(far, everyNode, aGateway)
			w.setUp(relay, everyNode, notAGateway)
			w.setUp(home, everyNode, notAGateway, c.lan)
			w.awaitStatus(near, "UPLINK", "wan 0.0.0.0/0 up")
			w.awaitStatus(far, "UPLINK", "wan 0.0.0.0/0 up")
			w.examine(mesh.Nodes()...)

			w.reachWorld(host, world, near)
			probes := host.Probe(testbed.Afar(7))
			w.awaitStatus(home, "GATEWAY", fmt.Sprint(near.Addr(), " 0.0.0.0/0 in use"))
			if c.lan == announcedLAN {
				relay.MustPing(host)
			}

			c.fail(wan)
			w.awaitStatus(home, "GATEWAY", fmt.Sprint(far.Addr(), " 0.0.0.0/0 in use"))
			wantGap(t, "the failover", probes, c.cost)
			w.reachWorld(host, world, far)
			w.awaitStatus(near, "UPLINK", "wan 0.0.0.0/0 down")
			w.scrape(near, `mcrd_uplink_up{interface="wan",network="0.0.0.0/0"} 0`)
			if c.lan == masqueradedLAN { // a silent uplink is still the host's own default route
				w.reachWorld(near, world, far)
			}
			w.examine(home, relay, far)
		})
	}
}

// A manual holds the blocks of the page by their role, and then by their language.
type manual map[string]map[string]string

func readManual(t *testing.T) manual {
	t.Helper()
	page, err := os.ReadFile("../../docs/install.md")
	testenv.Must(t, err)
	m := manual{everyNode: {}, notAGateway: {}, aGateway: {}, announcedLAN: {}, masqueradedLAN: {}}
	for _, block := range regexp.MustCompile("(?s)```(toml|nft)\n(?:# )?(.*?)\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		language, role, text := block[1], block[2], block[3]
		if m[role] == nil {
			t.Fatalf("the page has a block for %q, which the walk does not follow", role)
		}
		m[role][language] += text
	}
	return m
}

// A walk is an operator with the manual and the mesh's key.
type walk struct {
	t      *testing.T
	manual manual
	key    string
}

// setUp adds the blocks for a node's roles to its firewall and to the packaged file, and starts the daemon.
func (w walk) setUp(n *testbed.Node, roles ...string) {
	w.t.Helper()
	var options string
	for _, role := range roles {
		options += strings.ReplaceAll(w.manual[role]["toml"], "/etc/mcrd", n.File(""))
		if rules := w.manual[role]["nft"]; rules != "" {
			n.NS.Run(w.t, "nft", rules)
		}
	}
	packaged, err := os.ReadFile("../../deploy/mcrd.toml")
	testenv.Must(w.t, err)
	file := regexp.MustCompile(`(?m)^interface = .*`).ReplaceAllLiteral(packaged, []byte(options))
	testenv.Must(w.t, os.WriteFile(n.File("mcrd.toml"), file, 0o600))
	testenv.Must(w.t, os.WriteFile(n.File("mesh.key"), []byte(w.key), 0o600))
	if status := n.Start("--config", n.File("mcrd.toml")).WholeStatus(); len(status.Keys) == 0 {
		w.t.Errorf("%s runs without the key", n.Name)
	}
}

// examine requires that the doctor finds no fault.
func (w walk) examine(nodes ...*testbed.Node) {
	w.t.Helper()
	for _, n := range nodes {
		n.Mcrd("doctor", "-c", n.File("mcrd.toml"), "--socket", n.File("sock"))
	}
}

func (w walk) reachWorld(from *testbed.Node, world *testbed.World, by *testbed.Node) {
	w.t.Helper()
	session := from.Dial("tcp", testbed.Afar(80))
	defer session.Close()
	seen, err := session.Exchange()
	testenv.Must(w.t, err)
	if world.Gateway(seen) != by.Name {
		w.t.Fatalf("%s reaches the world as %v, by %q; want %s", from.Name, seen, world.Gateway(seen), by.Name)
	}
}

// awaitStatus waits until "mcrd status" has a row under a heading.
func (w walk) awaitStatus(n *testbed.Node, heading, row string) {
	w.t.Helper()
	testbed.Eventually(w.t, func() error {
		for table := range strings.SplitSeq(n.Daemon.StatusText(), "\n\n") {
			if strings.HasPrefix(table, heading) && strings.Contains(strings.Join(strings.Fields(table), " "), row) {
				return nil
			}
		}
		return fmt.Errorf("the status of %s has no %q under %s", n.Name, row, heading)
	})
}

// scrape requires a line among the node's metrics.
func (w walk) scrape(n *testbed.Node, line string) {
	w.t.Helper()
	n.NS.Do(func() {
		conn, err := net.DialTimeout("tcp", "127.0.0.1:9654", testbed.Patience)
		testenv.Must(w.t, err)
		defer conn.Close()
		fmt.Fprint(conn, "GET /metrics HTTP/1.0\r\n\r\n")
		if page, err := io.ReadAll(conn); !strings.Contains(string(page), "\n"+line+"\n") {
			w.t.Errorf("the metrics of %s lack %s (%v):\n%s", n.Name, line, err, page)
		}
	})
}
