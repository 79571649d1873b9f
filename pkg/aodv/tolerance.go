package aodv

import (
	"net/netip"
	"time"
)

const (
	// lightLoad is the load below which no run of collisions explains a lost frame.
	lightLoad = 0.05
	// fadingMargin is the decibels to spare below which a neighbour that goes silent has probably left.
	fadingMargin = 1.0
	// signalAge is how old the signal noted for a neighbour may get while frames reach it.
	signalAge = 100 * time.Millisecond
)

// tolerance is the break detector that puts a few losses down to collisions. On a lightly
// loaded channel, or a link that was fading, the first loss is a break as it is in AODV.
type tolerance struct {
	link
	margin float64 // of the signal, when the link last worked
	noted  Time
}

func newTolerance(l link) breakDetector { return &tolerance{link: l} }

func (d *tolerance) acked() {
	if d.now >= d.noted+signalAge {
		d.margin, d.noted = d.signalMargin(d.neighbour, d.host.Link(d.Hop)), d.now
	}
}

func (d *tolerance) lost(netip.Addr) bool {
	fading := d.margin != 0 && d.margin < fadingMargin
	return d.losses.run > d.cfg.Tolerance || len(d.routes) == 0 || fading || fraction(d.host.Radio(d.Interface).Busy) <= lightLoad
}
