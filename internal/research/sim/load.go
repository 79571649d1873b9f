package sim

import (
	"cmp"
	"time"

	"mcrd/internal/linkstate"
	"mcrd/internal/research/medium/dcf"
	"mcrd/pkg/aodv"
	"mcrd/pkg/nav"
)

// A backlog measures the time in which a node has a packet to send.
type backlog struct {
	packets      int
	since, total time.Duration
	share        linkstate.Survey
}

func (b *backlog) change(now time.Duration, by int) {
	if b.packets > 0 {
		b.total += now - b.since
	}
	b.packets, b.since = b.packets+by, now
}

// measureLoad starts the measures that the world's load source needs, or all of them.
func (net *network) measureLoad(all bool) {
	source, window := net.loadSource(), cmp.Or(net.world.LoadWindow, net.protocol.loadWindow, nav.DefaultWindow)
	if source == linkstate.FromAuto || source == linkstate.FromSurvey {
		net.medium.Survey(window)
	}
	for _, n := range net.nodes {
		n.backlog.share.Window = window
		if source != linkstate.FromSurvey || all || net.protocol.readsOwn {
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
func (n *node) load() float64 { return n.station.Load(n.net.loadSource()) }

func (n *node) Utilisation() float64 {
	return max(n.load(), n.backlog.share.Load(n.net.clock.Now()).Value)
}

func (n *node) Radio() aodv.Radio {
	var c linkstate.Channel
	if n.net.protocol.readsLoad && !n.net.protocol.noMonitor {
		c = n.station.Channel()
	}
	c.Queue, c.QueueLimit = linkstate.Some(n.station.QueueLen()), linkstate.Some(n.station.QueueCap())
	return c.ForRouting(n.net.loadSource())
}

func (n *node) Link(neighbour int) aodv.Link {
	if n.net.protocol.noMonitor {
		return aodv.Link{}
	}
	return linkstate.NewLink(n.station.Peer(neighbour), n.sent[neighbour]).ForRouting()
}

// noteTxStatus keeps the history of the frames to a neighbour, if the protocol asks for it.
func (n *node) noteTxStatus(r dcf.Result) {
	if n.net.protocol.readsOwn && r.To != dcf.Broadcast {
		history := n.sent[r.To]
		history.Add(r.Attempts, r.Rate.InMbps())
		n.sent[r.To] = history
	}
}
