package scenario

import (
	"cmp"
	"math/rand/v2"
	"time"

	"mcrd/internal/research/medium/motion"
	"mcrd/internal/research/world"
)

// randomFlows are flows between nodes that the seed picks.
type randomFlows struct {
	count       int
	usual       world.Flow
	window      time.Duration // over which the starts are spread
	maxDistance float64       // 0 for any
	lasts       time.Duration // each flow; 0 for until the usual stop
	concurrent  int           // how many flows make a round; 0 if all do
}

func (b *builder) randomFlows(s *Scenario, usual world.Flow) {
	t := b.doc.Traffic
	for _, key := range []string{"traffic.start_window", "traffic.max_distance", "traffic.flow_duration", "traffic.concurrent"} {
		if b.has(key) && !b.has("traffic.flows") {
			b.failf(key, "%s needs traffic.flows, the number of random flows", key)
		}
	}
	r := randomFlows{
		count:       within(b, "traffic.flows", t.Flows, 0, maxFlows),
		usual:       clipFlow(usual, s.fixed.Duration),
		window:      within(b, "traffic.start_window", t.StartWindow.Duration, 0, maxDuration),
		maxDistance: within(b, "traffic.max_distance", t.MaxDistance, 0, maxDistance),
	}
	if b.has("traffic.flow_duration") {
		r.lasts = within(b, "traffic.flow_duration", t.FlowDuration.Duration, time.Millisecond, maxDuration)
	}
	if b.has("traffic.concurrent") {
		if r.concurrent = within(b, "traffic.concurrent", t.Concurrent, 1, maxFlows); r.lasts == 0 {
			b.failf("traffic.concurrent", "traffic.concurrent needs traffic.flow_duration, after which the next flows start")
		}
	}
	if r.count == 0 || b.err != nil {
		return
	}
	active := r.usual.Stop - r.usual.Start
	if !b.has("traffic.start_window") {
		// Flows that all start together flood together, which no real network does.
		r.window = min(10*time.Second, cmp.Or(r.lasts, active)/10)
	}
	switch {
	case s.layout.count < 2:
		b.failf("traffic.flows", "flows need at least two nodes")
	case s.layout.unlinked:
		b.failf("traffic.flows", "flows need a link that works in both directions, and the map has none")
	case active <= 0:
		b.failf("traffic.start", "traffic.start is %v, but the run ends at %v", usual.Start, s.fixed.Duration)
	case r.window > active:
		b.failf("traffic.start_window", "flows would start until %v, but they stop at %v; lower traffic.start_window", usual.Start+r.window, r.usual.Stop)
	case r.roundOf(r.count-1)+r.window > r.usual.Stop && !b.overridden("duration"):
		b.failf("traffic.flows", "%d flows, %d at a time, would last until %v, but they must stop at %v; raise duration or traffic.stop",
			r.count, r.concurrent, r.roundOf(r.count-1)+r.window+r.lasts, r.usual.Stop)
	}
	s.random = r
}

// roundOf returns the earliest start of a flow. A round begins when the one before it is over.
func (r randomFlows) roundOf(flow int) time.Duration {
	if r.concurrent == 0 {
		return r.usual.Start
	}
	return r.usual.Start + time.Duration(flow/r.concurrent)*(r.window+r.lasts)
}

func (r randomFlows) startingAt(start time.Duration) world.Flow {
	f := r.usual
	if f.Start = start; r.lasts > 0 {
		f.Stop = min(f.Stop, start+r.lasts)
	}
	return f
}

// draw leaves out the flows that a run which has been cut short has no time for.
func (r randomFlows) draw(seed uint64, w *world.World) []world.Flow {
	var pick pairPicker
	if w.Map != nil {
		pick = connectedPairs(w.Map)
	} else {
		pick = r.nearbyPairs(w.Tracks)
	}
	flows := make([]world.Flow, 0, r.count)
	for i := range r.count {
		random, start := stream(seed, pairing, i), r.roundOf(i)
		src, dst := pick(random)
		if r.window > 0 {
			start += time.Duration(random.Int64N(int64(r.window)))
		}
		if f := r.startingAt(start); f.Start < f.Stop {
			f.Src, f.Dst = src, dst
			flows = append(flows, f)
		}
	}
	return flows
}

// A pairPicker draws the two ends of a flow.
type pairPicker func(*rand.Rand) (src, dst int)

// nearbyPairs picks the ends by where the nodes are when the traffic starts.
func (r randomFlows) nearbyPairs(tracks []motion.Track) pairPicker {
	places := make([]motion.Point, len(tracks))
	for i, t := range tracks {
		places[i] = t.At(r.usual.Start)
	}
	return func(random *rand.Rand) (src, dst int) {
		src = random.IntN(len(places))
		return src, r.partner(src, places, random)
	}
}

// partner picks a node within the greatest distance of src or, if there is none, the nearest.
func (r randomFlows) partner(src int, places []motion.Point, random *rand.Rand) int {
	nearest := (src + 1) % len(places)
	if r.maxDistance == 0 {
		return (nearest + random.IntN(len(places)-1)) % len(places)
	}
	var near []int
	for i, p := range places {
		if i == src {
			continue
		}
		if d := squared(p, places[src]); d <= r.maxDistance*r.maxDistance {
			near = append(near, i)
		} else if d < squared(places[nearest], places[src]) {
			nearest = i
		}
	}
	if len(near) == 0 {
		return nearest
	}
	return near[random.IntN(len(near))]
}
