package aodv

import (
	"slices"

	"mcrd/internal/metric"
)

// pathCosts tells the metrics what this node knows of itself and its links.
type pathCosts struct {
	*env
	routes     *routeTable
	neighbours *neighbourTable
	channel    *channel
	hellos     *hellos
	penalties  map[int]penalty // by interface
}

// extend adds the link from a neighbour to this node to a path's cost.
func (pc *pathCosts) extend(id metric.ID, c metric.Cost, from *neighbour, last bool) metric.Cost {
	if id == 0 {
		return 0
	}
	by, step := pc.metrics.byID(id), pc.step(from, last, false)
	return by.Extend(c, step) + penaltyCost(by, from.penalty, step)
}

// extendRequest is extend for the path that a request has taken.
func (pc *pathCosts) extendRequest(m *message, from *neighbour, last bool) metric.Cost {
	if m.metric == 0 {
		return 0
	}
	r := pc.routes.routeFor(m.orig, m.dst)
	step := pc.step(from, last, r != nil && r.inUse(pc.now))
	if slices.Contains(m.lossy, pc.self()) {
		step.Attempts, m.overFaulty = max(step.Attempts, lossyAttempts), true
	}
	m.overFaulty = pc.cfg.ETX && (m.overFaulty || pc.neighbours.faulty(from))
	by := pc.metrics.byID(m.metric)
	return by.Extend(m.cost, step) + penaltyCost(by, from.penalty, step)
}

// step is what this node knows of itself and of its link with a neighbour.
// carries says that the flow in question already passes here.
func (pc *pathCosts) step(nb *neighbour, last, carries bool) metric.Step {
	radio, link := pc.host.Radio(nb.Interface), pc.host.Link(nb.Hop)
	lossless := positive(link.Throughput) * max(positive(link.Attempts), 1)
	link.Attempts, nb.aggregates = max(positive(link.Attempts), nb.delivery.attempts()), lossless > 0
	if pc.neighbours.faulty(nb) {
		link.Attempts = max(link.Attempts, lossyAttempts)
	}
	foreign := fraction(radio.Busy)
	if carries {
		foreign = foreignLoad(radio)
	}
	return metric.Step{
		Last: last, Busy: fraction(radio.Busy), Foreign: foreign, Paths: pc.hellos.paths + pc.hellos.pathsNearby,
		Queue: max(radio.Queue, 0), QueueLimit: max(radio.QueueLimit, 0), FrameTime: radio.FrameTime,
		Rate: positive(link.Rate), Throughput: lossless, Attempts: link.Attempts, Margin: pc.channel.signalMargin(nb, link),
	}
}

// inTransmissions scales what a link adds to a cost up to the time of one transmission on it. Where packets
// share one, the cost of each is too small a time to stand out from the jitter of a flood.
func (nb *neighbour) inTransmissions(added metric.Cost) metric.Cost {
	if nb.aggregates {
		return metric.Aggregate * added
	}
	return added
}

// congested reports whether a route's cost shows that it passes a busy place.
func (pc *pathCosts) congested(r *route) bool {
	judge := pc.metrics.own.Congested
	return judge != nil && judge(metric.Path{Cost: r.cost, Hops: r.hops}, pc.firstHop(r, true))
}

// slow reports whether a path with one more hop would beat a route at a cost, were its links as fast as the best on its interface.
// It is for links with a throughput, of which one may carry a hundred times what another does.
func (pc *pathCosts) slow(r *route, cost metric.Cost) bool {
	if !r.valid() || !r.via.aggregates || !pc.metrics.own.Relaxes {
		return false
	}
	var fastest float64
	for _, nb := range pc.neighbours.known {
		if !nb.absent && nb.Interface == r.via.Interface {
			fastest = max(fastest, positive(pc.host.Link(nb.Hop).Throughput))
		}
	}
	best := pc.metrics.byID(r.metric).Extend(0, metric.Step{Last: true, Throughput: fastest})
	return fastest > 0 && cost > metric.Cost(r.hops+1)*best
}

// firstHop leaves out the queue, which the flow itself fills.
func (pc *pathCosts) firstHop(r *route, source bool) metric.Cost {
	step := pc.step(r.via, source, true)
	step.Queue, step.Attempts = 0, 0
	return pc.metrics.byID(r.metric).Extend(0, step)
}

// weigh works out the path that a copy has taken, and says in which ways it beats the earlier ones.
func (pc *pathCosts) weigh(f *flood, m *message, from *neighbour, arrived, first bool) (path metric.Path, better, shorter bool) {
	path = metric.Path{Cost: pc.extendRequest(m, from, arrived), Hops: m.hops + 1}
	if m.metric != 0 {
		path.Hops = len(m.path) + 1
	}
	path.Hops += int(m.penalty)
	by := pc.metrics.byID(m.metric)
	// A repair takes the nearest way back to the old path, and a penalty counts in no cost that has no term for a link.
	if m.directed() || len(m.rejoin) > 0 || m.penalty != f.bestPenalty && !by.traits.WeighsLinks {
		by = pc.metrics.byID(0)
	}
	better, shorter = f.weigh(by, path, m.penalty, from, first)
	return path, better, shorter
}

// returnLimit is what the shorter path may cost.
func (pc *pathCosts) returnLimit(r *route) metric.Cost {
	if limit := pc.metrics.own.ReturnLimit; limit != nil && r.detour != nil {
		return limit(r.cost, pc.extend(r.metric, 0, r.via, false)-r.detour.before)
	}
	return r.cost * metric.Cost(1-pc.cfg.Margin)
}
