package sim

import (
	"cmp"
	"time"

	"mcrd/internal/linkstate"
	"mcrd/internal/research/medium/dcf"
	"mcrd/pkg/aodv"
	"mcrd/pkg/nav"
)

// A backlog measures the time in which a node has a packet to send, and how fast packets then leave.
type backlog struct {
	packets      int
	since, total time.Duration
	share        linkstate.Survey

	// The packets that have been sent and the seconds that they took, the older ones faded, and the total at the last.
	served, serving float64
	lastServed      time.Duration
}

func (b *backlog) change(now time.Duration, by int) {
	if b.packets > 0 {
		b.total += now - b.since
	}
	b.packets, b.since = b.packets+by, now
}

// serve takes away a packet that has been sent.
func (b *backlog) serve(now time.Duration) {
	const fading = 1 - 1.0/128 // which looks back over a few aggregates
	b.change(now, -1)
	b.served, b.serving = float64(fading*b.served)+1, float64(fading*b.serving)+(b.total-b.lastServed).Seconds()
	b.lastServed = b.total
}

func (b *backlog) drain() float64 {
	if b.serving == 0 {
		return 0
	}
	return b.served / b.serving
}

func (net *network) loadWindow() time.Duration {
	return cmp.Or(net.world.LoadWindow, net.protocol.loadWindow, nav.DefaultWindow)
}

// measureLoad starts the measures that the world's load source needs, or all of them.
func (net *network) measureLoad(all bool) {
	source, window, driven := net.loadSource(), net.loadWindow(), net.world.Driver != nil
	if source == linkstate.FromAuto || source == linkstate.FromSurvey || driven {
		net.medium.Survey(window)
	}
	for _, n := range net.nodes {
		n.backlog.share.Window = window
		if !driven && (source != linkstate.FromSurvey || all || net.protocol.readsOwn) {
			n.station.Measure(linkstate.Metering{Window: window, Own: net.protocol.readsOwn, NAVOnly: source == linkstate.FromNAV && !all})
		}
	}
	net.clock.Every(window/dcf.LoadSamples, func() {
		now := net.clock.Now()
		for _, n := range net.nodes {
			n.backlog.change(now, 0)
			n.backlog.share.Add(now, linkstate.SurveyTotals{Active: now, Busy: n.backlog.total})
			net.tally.Load(n.id, n.load())
		}
	})
}

func (net *network) loadSource() linkstate.Source { return linkstate.Source(net.world.LoadSource) }

// load is the figure that the node routes by.
func (n *node) load() float64 {
	if n.driven != nil {
		return n.Radio().Busy
	}
	return n.station.Load(n.net.loadSource())
}

func (n *node) Utilisation() float64 {
	return max(n.load(), n.backlog.share.Load(n.net.clock.Now()).Value)
}

func (n *node) Radio() aodv.Radio {
	var c linkstate.Channel
	if n.driven != nil {
		c = n.driven.view.Channel(n.net.clock.Now(), false)
		return c.ForRouting(n.net.loadSource())
	}
	if n.net.protocol.readsLoad && !n.net.protocol.noMonitor {
		c = n.station.Channel()
	}
	c.Queue, c.QueueLimit = linkstate.Some(n.station.QueueLen()), linkstate.Some(n.station.QueueCap())
	c.Drain, c.Aggregates, c.CoDel = n.backlog.drain(), n.net.aggregates(), n.net.world.Radio.Discipline == dcf.FQCoDel
	return c.ForRouting(n.net.loadSource())
}

func (n *node) Link(neighbour int) aodv.Link {
	now := n.net.clock.Now()
	switch {
	case n.driven != nil:
		return n.driven.view.Link(now, dcf.Address(neighbour)).ForRouting()
	case n.net.protocol.noMonitor:
		return aodv.Link{}
	}
	peer := n.station.Peer(neighbour)
	if n.net.aggregates() { // its rate control knows nothing of a link until it has used it
		peer.Sent.Known, peer.Backlog = true, linkstate.Some(n.station.Backlog(neighbour))
	}
	return cmp.Or(n.sent[neighbour], &linkstate.TxHistory{}).Link(now, peer, n.net.modes).ForRouting()
}

// noteTxStatus keeps the history of the frames to a neighbour, if the protocol asks for it.
func (n *node) noteTxStatus(r dcf.Result) {
	if r.To == dcf.Broadcast || !n.net.protocol.readsOwn && !n.net.aggregates() {
		return
	}
	history := n.sent[r.To]
	if history == nil {
		history = new(linkstate.TxHistory)
		n.sent[r.To] = history
	}
	if history.Add(r.Attempts, r.Rate.InMbps()); n.net.aggregates() {
		history.Use(n.net.clock.Now(), 1, linkstate.NonZero(n.station.SignalFrom(r.To)))
	}
}
