package sim

import (
	"cmp"
	"time"

	"mcrd/internal/linkstate"
	"mcrd/internal/research/medium/dcf"
	"mcrd/pkg/aodv"
	"mcrd/pkg/nav"
)

// surveySamples is how many samples of the busy counter span the load window.
const surveySamples = 8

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
	surveyed := source == linkstate.FromAuto || source == linkstate.FromSurvey
	if surveyed {
		net.medium.Survey()
	}
	for _, n := range net.nodes {
		n.survey.Window, n.backlog.share.Window = window, window
		if source != linkstate.FromSurvey || all || net.protocol.readsOwn {
			n.station.Measure(linkstate.Metering{Window: window, Own: net.protocol.readsOwn, NAVOnly: source == linkstate.FromNAV && !all})
		}
	}
	net.clock.Every(window/surveySamples, func() {
		now := net.clock.Now()
		for _, n := range net.nodes {
			if surveyed {
				n.survey.Add(now, linkstate.SurveyTotals{Active: now, Busy: n.station.Busy()})
			}
			n.backlog.change(now, 0)
			n.backlog.share.Add(now, linkstate.SurveyTotals{Active: now, Busy: n.backlog.total})
			net.tally.Load(n.id, n.load())
		}
	})
}

func (net *network) loadSource() linkstate.Source { return linkstate.Source(net.world.LoadSource) }

// channel is what the node's monitor and busy counter show.
func (n *node) channel() linkstate.Channel {
	c := n.station.Channel()
	c.Survey = n.survey.Load(n.net.clock.Now())
	return c
}

// load is the figure that the node routes by.
func (n *node) load() float64 {
	c := n.channel()
	busy, _ := c.Busy(n.net.loadSource())
	return busy.Value
}

func (n *node) Utilisation() float64 {
	return max(n.load(), n.backlog.share.Load(n.net.clock.Now()).Value)
}

func (n *node) Radio() aodv.Radio {
	var c linkstate.Channel
	if n.net.protocol.readsLoad {
		c = n.channel()
	}
	c.Queue, c.QueueLimit = linkstate.Some(n.station.QueueLen()), linkstate.Some(n.station.QueueCap())
	return c.ForRouting(n.net.loadSource())
}

func (n *node) Link(neighbour int) aodv.Link {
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
