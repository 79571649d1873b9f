package lab

import (
	"fmt"
	"net"

	"github.com/vishvananda/netlink"

	"mcrd/internal/linkstate"
	"mcrd/internal/research/lab/gauge"
	"mcrd/internal/research/lab/sandbox"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/nic"
	"mcrd/internal/research/sim/outcome"
	"mcrd/pkg/aodv"
)

// A node joins a station of the medium to the radio in a box.
type node struct {
	lab     *Lab
	id      int
	box     *sandbox.Box
	radio   Radio
	station *dcf.Station[*Packet]
	nic     *nic.NIC[*Packet]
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
	n.nic = nic.New(l.medium, l.world.Radio, id, len(l.world.Tracks), l.world.Driver)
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
		n.station.Handle(dcf.Handlers[*Packet]{Received: n.received, Done: n.done, Dropped: n.dropped, Flow: flowOf, Mark: mark})
		n.station.Tap(func(c *dcf.Capture, p *Packet) { n.show(n.nic.Hear(c), p) })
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
		p.header = inspect(p)
		if n.station.On() && p.header.control {
			l.tracer.tally.Control(len(p.Payload))
		}
		p.trace = l.tracer.queued(n.id, p.header, l.clock.events.Now())
		n.station.Send(p.To, len(p.Payload), n.nic.Category(p.To, categoryOf(p, l.world.Radio.Standard)), p)
	})
}

// interfaces is [Radio.Interfaces] under the world's driver.
func (n *node) interfaces() (data, monitor string) {
	if data, monitor = n.radio.Interfaces(); !n.nic.HasMonitor() {
		monitor = "none"
	}
	return data, monitor
}

func (n *node) show(c *dcf.Capture, p *Packet) {
	if c != nil {
		n.radio.Hear(c, p)
	}
}

func (n *node) received(from int, p *Packet) {
	n.lab.tracer.received(p.trace, from, n.id, n.lab.clock.events.Now())
	n.nic.Received(from)
	n.radio.Receive(from, p)
}

func (n *node) done(p *Packet, r dcf.Result) {
	var cause outcome.Cause
	switch {
	case r.Delivered || r.To == dcf.Broadcast:
	case r.Failed:
		cause = outcome.RetryLimit
	default: // its receiver failed while holding it for reordering
		cause = outcome.NodeDown
	}
	n.lab.tracer.left(p.trace, cause)
	// A TAP device cannot see that a socket has asked for a frame's status. mcrd's always does.
	n.show(n.nic.Done(n.lab.clock.events.Now(), len(p.Payload), p.header.port == aodv.Port, r), p)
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
		gauge.Serve(listener, func() (r linkstate.Readings) {
			l.clock.do(func() { r = n.nic.Readings(l.clock.events.Now()) })
			return r
		})
	})
	return nil
}
