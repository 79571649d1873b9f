package interop

func sourceDelivers(n *network) {
	n.start("ns3-a-b-z")
	n.deliver("ns3-a-b-z", lasting)
	n.deliver("z-b-a-ns3", brief)
}

// The relay's probes find the break. On a veth, only its route error can tell ns-3.
func sourceIsToldOfBreak(n *network) {
	n.start("ns3-a-z b-c")
	f := n.settle("ns3-a-z")

	n.Link("ns3-b c-z")
	n.Cut("a-z")

	f.finish("ns3-b-c-z", probeOutage)
	n.deliver("z-c-b-ns3", brief)
	n.mustHaveReported("a", "z")
}

// A veth reports no lost frames and ns-3 does not probe, so it needs the hellos with which mcrd answers its own.
func sourceFindsBreak(n *network) {
	n.start("ns3-a-z b-c")
	f := n.flow("ns3", "z")
	f.await(2*perSecond, "ns3-a-z") // long enough for a hello

	n.Link("ns3-b c-z")
	n.Cut("ns3-a")

	f.finish("ns3-b-c-z", helloOutage)
	n.deliver("z-c-b-ns3", brief)
}
