package sim

import (
	"cmp"
	"time"

	"mcrd/internal/research/medium/dcf"
	"mcrd/pkg/aodv"
	"mcrd/pkg/nav"
)

// surveySlots is how many readings of the busy counter span the load window.
const surveySlots = 8

// A survey turns a station's busy counter into a load, as the daemon does with a driver's.
type survey struct {
	busy   [surveySlots]time.Duration // a ring of readings
	oldest int
	load   float64
}

func (s *survey) read(busy, window time.Duration) {
	s.load = min(float64(busy-s.busy[s.oldest])/float64(window), 1)
	s.busy[s.oldest] = busy
	s.oldest = (s.oldest + 1) % surveySlots
}

// A backlog measures the time in which a node has a packet to send.
type backlog struct {
	packets      int
	since, total time.Duration
	share        survey
}

func (b *backlog) change(now time.Duration, by int) {
	if b.packets > 0 {
		b.total += now - b.since
	}
	b.packets, b.since = b.packets+by, now
}

// measureLoad starts the measures that the world's load source needs, or all of them.
func (net *network) measureLoad(all bool) {
	source, window := net.world.LoadSource, cmp.Or(net.world.LoadWindow, net.protocol.loadWindow, nav.DefaultWindow)
	surveyed := source == "auto" || source == "survey"
	if surveyed {
		net.medium.Survey()
	}
	if source != "survey" || all || net.protocol.readsOwn {
		for _, n := range net.nodes {
			n.station.Measure(dcf.Metering{Window: window, Others: net.protocol.readsOwn, NAVOnly: source == "nav" && !all})
		}
	}
	net.clock.Every(window/surveySlots, func() {
		for _, n := range net.nodes {
			if surveyed {
				n.survey.read(n.station.Busy(), window)
			}
			n.backlog.change(net.clock.Now(), 0)
			n.backlog.share.read(n.backlog.total, window)
			net.tally.Load(n.id, n.load())
		}
	})
}

// load is the figure that the node routes by. As in the daemon, "auto" takes the source that sees the most.
func (n *node) load() float64 {
	switch n.net.world.LoadSource {
	case "nav":
		return n.station.Load().NAV
	case "airtime":
		return n.station.Load().Airtime
	case "survey":
		return n.survey.load
	default:
		return max(n.station.Load().Airtime, n.survey.load)
	}
}

func (n *node) Utilisation() float64 { return max(n.load(), n.backlog.share.load) }

func (n *node) Radio() aodv.Radio {
	radio := aodv.Radio{Queue: n.station.QueueLen(), QueueLimit: n.station.QueueCap()}
	if n.net.protocol.readsLoad {
		radio.Busy = n.load()
		if n.net.protocol.readsOwn {
			radio.Own = min(n.station.Load().Airtime-n.station.OthersLoad().Airtime, radio.Busy)
		}
		if totals := n.station.Totals(); totals.Frames > 0 {
			radio.FrameTime = totals.Airtime / time.Duration(totals.Frames)
		}
	}
	return radio
}

func (n *node) Link(neighbour int) aodv.Link {
	return aodv.Link{
		Rate: float64(n.station.RateTo(neighbour)) / float64(dcf.Mbps), Signal: n.station.SignalFrom(neighbour), Attempts: n.attempts[neighbour],
	}
}

// countAttempts keeps a moving mean of the tries that frames to a neighbour take.
func (n *node) countAttempts(r dcf.Result) {
	if n.net.protocol.readsOwn && r.To != dcf.Broadcast {
		mean := max(n.attempts[r.To], 1)
		n.attempts[r.To] = mean + (float64(r.Attempts)-mean)/16
	}
}
