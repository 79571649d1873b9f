package interop

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"mcrd/test/testbed"
)

// A network is a mesh in which ns-3 is the node "ns3", and "twin" too if there is one. Every other
// node runs mcrd. The radios have no monitors, so mcrd finds breaks by probing.
type network struct {
	*testbed.Mesh
	t        *testing.T
	program  string
	protocol string

	air     *testbed.Capture
	ns3     *simulator
	kernels map[string]*kernel
	flows   int
}

// start builds the mesh, with links as in [testbed.Channel], and starts every router.
func (n *network) start(links string) {
	n.t.Helper()
	n.Mesh = testbed.Build(n.t, testbed.Channel{Links: links, NoMonitors: true})
	n.air, n.kernels = n.Capture(), map[string]*kernel{}
	n.t.Cleanup(n.logMessagesOnFailure)
	simulated := []*testbed.Node{n.Node("ns3")}
	for name := range strings.FieldsSeq(strings.ReplaceAll(links, "-", " ")) {
		switch node := n.Node(name); {
		case slices.Contains(simulated, node) || node.Daemon != nil:
		case name == "twin":
			simulated = append(simulated, node)
		default:
			node.Start("--protocol=" + n.protocol)
			n.kernels[name] = listen(n.t, node)
		}
	}
	n.ns3 = simulate(n.t, n.program, simulated...)
}

func (n *network) host(name string) host {
	if name == "ns3" {
		return n.ns3
	}
	return n.kernels[name]
}

// hasSent reports whether a node has put a frame on the air that passes a tshark filter.
func (n *network) hasSent(name, filter string) bool {
	n.t.Helper()
	return len(n.air.Tshark(fmt.Sprintf("eth.src == %v && %s", n.Node(name).Radios[0].MAC, filter))) > 0
}

// mustHaveReported requires that a node has sent a route error for a destination.
func (n *network) mustHaveReported(name, destination string) {
	n.t.Helper()
	if !n.hasSent(name, fmt.Sprintf("aodv.flags.rerr_nodelete == 0 && aodv.unreach_dest_ip == %v", n.Node(destination).Addr())) {
		n.t.Errorf("%s sent no route error for %s", name, destination)
	}
}

func (n *network) logMessagesOnFailure() {
	if !n.t.Failed() {
		return
	}
	const notProbeOrHello = "aodv && aodv.type != 4 && !(aodv.type == 2 && ip.ttl == 1 && aodv.hopcount == 0 && (aodv.flags.rrep_ack == 1 || eth.dst.ig == 1))"
	messages := n.air.Tshark(notProbeOrHello, "frame.number", "ip.src", "ip.dst", "ip.ttl", "_ws.col.Info", "aodv.unreach_dest_ip", "aodv.dest_seqno")
	n.t.Logf("messages, without probes and hellos:\n%s", strings.Join(messages[:min(len(messages), 200)], "\n"))
}
