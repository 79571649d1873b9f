package interop

import (
	"fmt"
	"time"
)

func relayDelivers(n *network) {
	n.start("a-b-ns3-c-z")
	n.deliver("a-b-ns3-c-z", lasting)
	n.deliver("z-c-ns3-b-a", brief)
}

// The source still hears ns-3, whose 802.11 link to the next relay fails. Its route errors carry
// the route's own number, where RFC 3561 §6.11 would have them raise it. On a veth ns-3 would never
// find this break: each packet that it forwards counts as a sign of the next hop's life.
func relayReportsBreak(n *network) {
	n.start("a-ns3 twin-z b")
	f := n.settle("a-ns3-twin-z")

	n.Link("a-b-z")
	n.ns3.part()

	f.finish("a-b-z", reportOutage)
	n.deliver("z-b-a", brief)
	n.mustHaveReported("ns3", "z")
}

func relayPassesReportOn(n *network) {
	n.start("a-ns3-b-z c")
	f := n.settle("a-ns3-b-z")

	n.Link("ns3-c-z")
	n.Cut("b-z")

	f.finish("a-ns3-c-z", probeOutage)
	n.deliver("z-c-ns3-a", brief)
}

func relayIsLost(n *network) {
	n.start("a-ns3-z b")
	f := n.settle("a-ns3-z")

	n.Link("a-b-z")
	n.Cut("a-ns3-z")

	f.finish("a-b-z", probeOutage)
	n.deliver("z-b-a", brief)
}

func relayMendsBreak(n *network) {
	n.start("a-b-c-z ns3")
	f := n.settle("a-b-c-z")

	n.Link("b-ns3-z")
	n.Cut("b-c-z")

	f.finish("a-b-ns3-z", probeOutage)
	// ns-3 drops the extensions by which a metric moves the way back too, so z finds the break itself.
	n.settle("z-ns3-b-a").finish("z-ns3-b-a", probeOutage)
}

// A daemon that has just started sets the D flag, as a metric always does, and ns-3 must then
// pass the request on although it has a route.
func relayLeavesAnswerToDestination(n *network) {
	n.start("a-ns3-b-z c-ns3")
	first := n.settle("a-ns3-b-z")

	n.deliver("c-ns3-b-z", brief)

	first.finish("a-ns3-b-z", 0)
	if !n.answered("z", "c") {
		n.t.Error("z sent no reply for c")
	}
}

func relayAnswersFromTable(n *network) {
	const probation = 15 * time.Second
	n.start("a-ns3-b-z c-ns3")
	first := n.settle("a-ns3-b-z")
	time.Sleep(probation)

	n.deliver("c-ns3-b-z", brief)
	n.deliver("z-b-ns3-c", brief)

	first.finish("a-ns3-b-z", 0)
	if n.answered("z", "c") {
		n.t.Error("z replied to c, although ns-3 had a route")
	}
}

// answered reports whether a node has sent a reply for itself to another's request.
func (n *network) answered(name, originator string) bool {
	n.t.Helper()
	return n.hasSent(name, fmt.Sprintf("aodv.type == 2 && aodv.dest_ip == %v && aodv.orig_ip == %v", n.Node(name).Addr(), n.Node(originator).Addr()))
}
