package sim

import (
	"time"

	"mcrd/internal/linkstate"
	"mcrd/internal/research/medium/airframe"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/nic"
	"mcrd/internal/research/sim/core"
	"mcrd/internal/research/sim/stack"
	"mcrd/pkg/nav"
)

// A driven radio is one under a driver's profile. Its node knows of it only what the daemon
// would, and by the same means: it reads the monitor's bytes, and polls the driver.
type driven struct {
	*nic.NIC[*stack.Packet]
	view     *linkstate.View
	monitors bool
	bytes    []byte
	frame    nav.Frame
}

func (n *node) loadDriver() {
	net := n.net
	d := &driven{NIC: nic.New(net.medium, net.world.Radio, n.id, len(net.nodes), net.world.Driver), view: linkstate.NewView(net.loadWindow())}
	d.view.Self = dcf.Address(n.id)
	if d.monitors = d.HasMonitor() && !net.protocol.noMonitor; d.monitors {
		d.view.StartMonitor()
	}
	n.driven = d
	n.station.Tap(func(c *dcf.Capture, p *stack.Packet) { n.show(n.driven.Hear(c), p) })
	n.pollDriver()
}

// show takes a frame that the driver gives a monitor, or nil, and reports whether the node has one to read it.
func (n *node) show(c *dcf.Capture, p *stack.Packet) bool {
	d := n.driven
	if c == nil || !d.monitors {
		return false
	}
	n.record(c, p)
	d.bytes = airframe.Append(d.bytes[:0], c, nil)
	_ = d.frame.Decode(nav.Radiotap, d.bytes, 0) // it was written just now
	d.view.Observe(c.At, &d.frame)
	return true
}

// learns reports whether the node comes to know how the sending of a packet ended, and whether it is told of a failure.
func (n *node) learns(p *stack.Packet, r dcf.Result) (known, failed bool) {
	d, now, asked := n.driven, n.net.clock.Now(), p.Data == nil
	switch shown := n.show(d.Done(now, p.WireSize(), asked, r), p); {
	case r.To == dcf.Broadcast:
		return false, false
	case shown:
		return d.view.Transmitted(now, &d.frame, !asked), d.frame.Failed
	default:
		failed = asked && d.TellsSockets() && d.view.Requested(dcf.Address(r.To), !r.Failed)
		return failed, failed
	}
}

func (net *network) pollDrivers() {
	const interval = 500 * time.Millisecond // the daemon's
	net.clock.Every(interval, func() {
		for _, n := range net.nodes {
			if !n.down {
				n.pollDriver()
			}
		}
	})
}

func (n *node) pollDriver() {
	now := n.net.clock.Now()
	for _, station := range n.driven.view.Poll(now, n.driven.Readings(now)) {
		if r, ok := n.router.(*core.Router); ok {
			r.Lost(dcf.StationOf(station))
		}
	}
}
