package sim

import (
	"time"

	"mcrd/internal/sim/dcf"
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

// measureLoad starts the measures that the world's load source needs, or all of them.
func (net *network) measureLoad(all bool) {
	source, window := net.world.LoadSource, net.world.LoadWindow
	surveyed := source == "auto" || source == "survey"
	if surveyed {
		net.medium.Survey()
	}
	if source != "survey" || all {
		for _, n := range net.nodes {
			n.station.Measure(dcf.Metering{Window: window, NAVOnly: source == "nav" && !all})
		}
	}
	net.every(window/surveySlots, func() {
		for _, n := range net.nodes {
			if surveyed {
				n.survey.read(n.station.Busy(), window)
			}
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
