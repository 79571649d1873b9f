package lab

import (
	"cmp"
	"time"

	"mcrd/internal/linkstate"
	"mcrd/internal/research/sim/outcome"
	"mcrd/pkg/nav"
)

const (
	// routePoll is how often the sources' kernels are asked whether they have a route.
	routePoll = 100 * time.Millisecond
	// loadReadings is how many readings span the load window.
	loadReadings = 8
	// pathLife is how long the timeline shows the path of a flow's latest packet.
	pathLife = 2 * time.Second
)

// observe starts the measures that are taken on a schedule. The caller holds the clock's lock.
func (l *Lab) observe() {
	window := cmp.Or(l.world.LoadWindow, nav.DefaultWindow)
	loads := make([]float64, len(l.nodes))
	surveys := make([]linkstate.Survey, len(l.nodes))
	for i, n := range l.nodes {
		n.station.Measure(linkstate.Metering{Window: window})
		surveys[i].Window = window
	}
	// The loads are as the medium has them, whatever program runs on the nodes.
	l.during(window/loadReadings, func(now time.Duration) {
		for i, n := range l.nodes {
			surveys[i].Add(now, linkstate.SurveyTotals{Active: now, Busy: n.station.Busy()})
			channel := n.station.Channel()
			channel.Survey = surveys[i].Load(now)
			busy, _ := channel.Busy(linkstate.Source(l.world.LoadSource))
			loads[i] = busy.Value
			l.tracer.tally.Load(i, loads[i])
		}
	})
	if l.opts.Timeline {
		l.during(outcome.SampleInterval(l.world.Duration, len(l.nodes)), func(now time.Duration) { l.sample(now, loads) })
	}
	l.during(forgetAfter, l.tracer.forget)
	l.workers.Go(l.watchRoutes)
}

// during calls f at intervals until the world's end.
func (l *Lab) during(interval time.Duration, f func(now time.Duration)) {
	l.clock.events.Every(interval, func() {
		if now := l.clock.events.Now(); now < l.world.Duration {
			f(now)
		}
	})
}

func (l *Lab) sample(now time.Duration, loads []float64) {
	states, paths := make([]outcome.NodeState, len(l.nodes)), make([][]int, len(l.tracer.flows))
	for i, n := range l.nodes {
		at := l.world.Tracks[i].At(now)
		states[i] = outcome.NodeState{X: at.X, Y: at.Y, Load: loads[i], Down: !n.station.On()}
	}
	for i, f := range l.tracer.flows {
		if now < f.Stop && now-f.arrivedAt < pathLife {
			paths[i] = f.path
		}
	}
	l.tracer.tally.Sample(now, states, paths)
}

// watchRoutes measures for how long each source has a route.
func (l *Lab) watchRoutes() {
	ticker := time.NewTicker(routePoll)
	defer ticker.Stop()
	for {
		for i, f := range l.world.Flows {
			n, routed := l.nodes[f.Src], false
			if err := n.box.Do(func() error { routed = n.routesTo(f.Dst); return nil }); err != nil {
				return
			}
			l.clock.do(func() {
				if now := l.clock.events.Now(); now < l.world.Duration {
					l.tracer.tally.Routed(i, now, routed && n.station.On())
				}
			})
		}
		select {
		case <-ticker.C:
		case <-l.ended:
			return
		case <-l.ctx.Done():
			return
		}
	}
}
