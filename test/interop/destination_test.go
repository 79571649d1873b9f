package interop

// ns-3 has sent no request yet, so it answers with the sequence number 0.
func destinationReceives(n *network) {
	n.start("a-b-c-ns3")
	n.deliver("a-b-c-ns3", lasting)
	n.deliver("ns3-c-b-a", brief)
}

func destinationMoves(n *network) {
	n.start("a-b-ns3 a-c-d")
	f := n.settle("a-b-ns3")

	n.Link("d-ns3")
	n.Cut("b-ns3")

	f.finish("a-c-d-ns3", probeOutage)
	n.deliver("ns3-d-c-a", brief)
}

// ns-3 starts again from the sequence number 0. It raises its number only to one that is asked for
// and is the very next (RFC 3561 §6.6.1), so it never reaches the one that the source remembers.
func destinationRestartsElsewhere(n *network) {
	n.start("a-b-ns3 c")
	n.deliver("ns3-b-a", brief)
	f := n.settle("a-b-ns3")

	n.Cut("b-ns3")
	n.ns3.restart()
	n.Link("a-c-ns3")

	f.finish("a-c-ns3", helloOutage)
	n.deliver("ns3-c-a", brief)
}
