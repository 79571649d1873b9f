package lab

import (
	"cmp"
	"time"

	"mcrd/internal/linkstate"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/sim/outcome"
	"mcrd/pkg/nav"
)

const (
	// routePoll is how often the sources' kernels are asked whether they have a route.
	routePoll = 100 * time.Millisecond
	// pathLife is how long the timeline shows the path of a flow's latest packet.
	pathLife = 2 * time.Second
)

// observe starts the measures that are taken on a schedule. The caller holds the clock's lock.
func (l *Lab) observe() {
	window := cmp.Or(l.world.LoadWindow, nav.DefaultWindow)
	l.medium.Survey(window)
	for _, n := range l.nodes {
		n.station.Measure(linkstate.Metering{Window: window})
	}
	l.during(window/dcf.LoadSamples, func(time.Duration) {
		for _, n := range l.nodes {
			l.tracer.tally.Load(n.id, n.load())
		}
	})
	if l.opts.Timeline {
		l.during(outcome.SampleInterval(l.world.Duration, len(l.nodes)), l.sample)
	}
	l.during(forgetAfter, l.tracer.forget)
	l.workers.Go(l.watchRoutes)
}

// load is as the medium has it, whatever program runs on the node.
func (n *node) load() float64 { return n.station.Load(linkstate.Source(n.lab.world.LoadSource)) }

// during calls f at intervals until the world's end.
func (l *Lab) during(interval time.Duration, f func(now time.Duration)) {
	l.clock.events.Every(interval, func() {
		if now := l.clock.events.Now(); now < l.world.Duration {
			f(now)
		}
	})
}

func (l *Lab) sample(now time.Duration) {
	states, paths := make([]outcome.NodeState, len(l.nodes)), make([][]int, len(l.tracer.flows))
	for i, n := range l.nodes {
		at := l.world.Tracks[i].At(now)
		states[i] = outcome.NodeState{X: at.X, Y: at.Y, Load: n.load(), Down: !n.station.On()}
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
			l.clock.do(func() { l.tracer.tally.Routed(i, l.clock.events.Now(), routed && n.station.On()) })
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
