package maps

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// A contender is a way to give a mesh its routes.
type contender struct {
	name   string
	start  func(testing.TB, *testbed.Mesh, plan)
	settle time.Duration // from the start of its last node to the first ping
}

func (o options) contenders() []contender {
	all := []contender{o.mcrd("mcrd", 0, o.flags...), o.mcrd("aodv", 0, "--protocol=aodv")}
	if o.other != "" {
		all = append(all, o.mcrd("other", 1))
	}
	if o.otherShare > 0 {
		all = append(all, o.mcrd("mixed", o.otherShare, o.flags...))
	}
	return append(all, contender{"babeld", startBabeld, 70 * time.Second}, contender{"static", setBestRoutes, 0})
}

func (o options) prefix() string {
	if o.ipv6 {
		return "fd00:9::/64"
	}
	return "10.9.0.0/16"
}

// mcrd runs the other binary on a random share of the nodes, and the one under test, with the
// flags, on the rest.
func (o options) mcrd(name string, otherShare float64, flags ...string) contender {
	return contender{name: name, settle: o.settle, start: func(t testing.TB, mesh *testbed.Mesh, _ plan) {
		nodes, common := mesh.Nodes(), []string{"--prefix", o.prefix()}
		if o.keys {
			file := nodes[0].File("key")
			testenv.Must(t, os.WriteFile(file, []byte(nodes[0].Mcrd("keygen")), 0o600))
			common = append(common, "--key-file", file)
		}
		rank := rand.New(rand.NewPCG(o.seed, 1)).Perm(len(nodes))
		for i, node := range nodes {
			if rank[i] < int(math.Round(otherShare*float64(len(nodes)))) {
				node.Binary = o.other
				node.Start(common...)
			} else {
				node.Start(slices.Concat(common, flags)...)
			}
		}
	}}
}

// startBabeld runs babeld with its defaults for a wireless interface.
func startBabeld(t testing.TB, mesh *testbed.Mesh, _ plan) {
	testenv.Tool(t, "babeld")
	for _, node := range mesh.Nodes() {
		// Babel speaks over link-local IPv6, whatever it routes.
		node.Sysctl("net/ipv6/conf/wlan0/accept_dad", "0")
		node.Sysctl("net/ipv6/conf/wlan0/disable_ipv6", "0")
		relay(node)
		var log strings.Builder
		cmd := node.NS.Command("babeld", "-w", "-c", os.DevNull, "-I", "", "-S", node.File("babel-state"), "wlan0")
		cmd.Stderr = &log
		testenv.Must(t, cmd.Start())
		t.Cleanup(func() {
			_ = cmd.Process.Kill()
			if err := cmd.Wait(); cmd.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGKILL {
				t.Errorf("babeld on %s ended early: %v\n%s", node.Name, err, &log)
			}
		})
	}
}

// setBestRoutes gives each pair its best paths, with permanent neighbours. It answers what the
// limit says unless the testbed loses packets of its own.
func setBestRoutes(t testing.TB, mesh *testbed.Mesh, p plan) {
	nodes := mesh.Nodes()
	commands := make([]string, len(nodes))
	for _, flow := range slices.Concat(p.rounds...) {
		for _, way := range []pair{flow, flow.reversed()} {
			_, next := p.graph.towards(way.to, p.graph.loss)
			for at := way.from; next[at] >= 0; at = next[at] {
				via := nodes[next[at]]
				commands[at] += fmt.Sprintf("route replace %v via %v dev wlan0 onlink\n", nodes[way.to].Addr(), via.Addr())
				commands[at] += fmt.Sprintf("neighbour replace %v lladdr %v dev wlan0\n", via.Addr(), via.Radios[0].MAC)
			}
		}
	}
	for i, node := range nodes {
		relay(node)
		testenv.Must(t, os.WriteFile(node.File("routes"), []byte(commands[i]), 0o600))
		node.NS.Run(t, "ip", "-batch", node.File("routes"))
	}
}

// relay sets a kernel up to forward on the interface that a packet came by, as mcrd does for itself.
func relay(node *testbed.Node) {
	node.Sysctl("net/ipv4/ip_forward", "1")
	node.Sysctl("net/ipv6/conf/all/forwarding", "1")
	for _, name := range []string{"all", "wlan0"} {
		node.Sysctl("net/ipv4/conf/"+name+"/send_redirects", "0")
		node.Sysctl("net/ipv4/conf/"+name+"/rp_filter", "0")
	}
}
