package lab

import (
	"fmt"
	"net"

	"github.com/vishvananda/netlink"

	"mcrd/internal/research/lab/gauge"
	"mcrd/internal/research/lab/sandbox"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/sim/outcome"
)

// A node joins a station of the medium to the radio in a box.
type node struct {
	lab     *Lab
	id      int
	box     *sandbox.Box
	radio   Radio
	station *dcf.Station[*Packet]
	kernel  *netlink.Handle
	link    netlink.Link
	// switched wakes the supervisor of the node's program. boots counts its returns from failure.
	switched chan struct{}
	boots    int
}

func (l *Lab) addNodes() error {
	for id := range l.world.Tracks {
		if err := l.addNode(id); err != nil {
			return fmt.Errorf("node %d: %w", id, err)
		}
	}
	return nil
}

func (l *Lab) addNode(id int) (err error) {
	n := &node{lab: l, id: id, station: l.medium.Station(id), switched: make(chan struct{}, 1)}
	if n.box, err = l.group.NewBox(); err != nil {
		return err
	}
	l.undo = append(l.undo, n.box.Close)
	if err := n.box.Do(n.tuneKernel); err != nil {
		return err
	}
	if n.radio, err = l.opts.Backend.Attach(id, n.box, n.send); err != nil {
		return err
	}
	l.undo = append(l.undo, n.radio.Close)
	l.clock.do(func() {
		n.station.Handle(dcf.Handlers[*Packet]{Received: n.received, Done: n.done, Dropped: n.dropped})
		n.station.Tap(n.radio.Hear)
		l.nodes = append(l.nodes, n)
	})
	if err := n.configure(); err != nil || l.opts.NoGauge {
		return err
	}
	return n.serveGauge()
}

func (n *node) send(p *Packet) {
	l := n.lab
	l.clock.do(func() {
		h := inspect(p)
		if n.station.On() && h.control {
			l.tracer.tally.Control(len(p.Payload))
		}
		p.trace = l.tracer.queued(n.id, h, l.clock.events.Now())
		category := dcf.BestEffort
		if h.control {
			category = dcf.Voice
		}
		n.station.Send(p.To, len(p.Payload), category, p)
	})
}

func (n *node) received(from int, p *Packet) {
	n.lab.tracer.received(p.trace, from, n.id, n.lab.clock.events.Now())
	n.radio.Receive(from, p)
}

func (n *node) done(p *Packet, r dcf.Result) {
	var cause outcome.Cause
	if r.Failed && !r.Delivered {
		cause = outcome.RetryLimit
	}
	n.lab.tracer.left(p.trace, cause)
	n.radio.Done(p, r)
}

func (n *node) dropped(p *Packet) {
	cause := outcome.QueueFull
	if !n.station.On() {
		cause = outcome.NodeDown
	}
	n.lab.tracer.left(p.trace, cause)
	n.radio.Done(p, dcf.Result{To: p.To, Failed: true})
}

// power switches the radio at once, and the program as soon as it can.
func (n *node) power(on bool) {
	switch {
	case on == n.station.On():
		return
	case on:
		n.boots++
		n.station.SwitchOn()
	default:
		n.station.SwitchOff()
		n.lab.tracer.failed(n.id)
	}
	select {
	case n.switched <- struct{}{}:
	default:
	}
}

// serveGauge answers for the radio, as nl80211 does for a real one.
func (n *node) serveGauge() error {
	data, _ := n.radio.Interfaces()
	listener, err := sandbox.Open(n.box, func() (net.Listener, error) { return gauge.Listen(data) })
	if err != nil {
		return err
	}
	l := n.lab
	l.undo = append(l.undo, listener.Close)
	l.workers.Go(func() {
		gauge.Serve(listener, func() (r gauge.Reading) {
			l.clock.do(func() {
				r = gauge.Reading{
					Queue: n.station.QueueLen(), QueueCapacity: n.station.QueueCap(),
					Active: l.clock.events.Now(), Busy: n.station.Busy(), Stations: n.stations(),
				}
			})
			return r
		})
	})
	return nil
}

// stations describes the links to the nodes that this one hears. The caller holds the clock's lock.
func (n *node) stations() (links []gauge.Station) {
	for id := range n.lab.world.Tracks {
		if id != n.id && n.station.InRange(id) {
			links = append(links, gauge.Station{
				MAC: dcf.Address(id), Rate: n.station.RateTo(id).InMbps(), Signal: n.station.SignalFrom(id),
			})
		}
	}
	return links
}
