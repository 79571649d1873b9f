package aodv

// An admissionPolicy decides whether a node takes on others' traffic at an interface.
type admissionPolicy interface {
	// relays is asked about a request that its originator has let busy nodes drop.
	relays(iface int) bool
	// repairs is asked about a route that has broken there.
	repairs(iface int) bool
}

func newAdmissionPolicy(e *env) admissionPolicy {
	if e.cfg.AvoidBusy {
		return avoidBusy{e}
	}
	return admitAll{}
}

type admitAll struct{}

func (admitAll) relays(int) bool  { return true }
func (admitAll) repairs(int) bool { return true }

// avoidBusy keeps a congested node out of new routes (Hu and Johnson §4.1), and leaves a break to the
// source, whose search may avoid the area (§2.2). The paper's flag lets a retry through. Here the first
// tries are flagged instead, so that the requests of nodes which know no flag always pass.
type avoidBusy struct{ *env }

func (p avoidBusy) relays(iface int) bool {
	return p.within(iface, p.cfg.RequestLoadLimit, p.cfg.RequestQueueLimit)
}

func (p avoidBusy) repairs(iface int) bool {
	return p.within(iface, p.cfg.RepairLoadLimit, p.cfg.RepairQueueLimit)
}

// within is the paper's test: neither measure is over its threshold.
func (p avoidBusy) within(iface int, load float64, queue int) bool {
	radio := p.host.Radio(iface)
	return fraction(radio.Busy) <= load && radio.Queue <= queue
}
