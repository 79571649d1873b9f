package metric

import "time"

// A Cost is a metric's measure of a path. An empty path costs 0, and more is worse.
type Cost float32

// Aggregate is how many packets are taken to share a transmission on a link that has a [Step.Throughput].
const Aggregate = 16

// A Path is what a metric compares.
type Path struct {
	Cost Cost
	Hops int
}

// A Step is one link of a path, as the node at its far end sees it.
type Step struct {
	// Last says that the node ends the path, and so relays nothing.
	Last bool
	// Busy is the fraction of time in which the node's channel is taken.
	Busy float64
	// Foreign is the part of Busy that the node's own traffic does not explain.
	Foreign float64
	// Attempts is the link's mean tries at a frame, and Margin the decibels by which its signal
	// exceeds the weakest usable one. Either is 0 if unknown.
	Attempts, Margin float64
	// Paths counts the active paths through the node and through each of its neighbours.
	Paths int
	// Queue counts the packets that wait at the node, of at most QueueLimit (0 if unknown).
	Queue, QueueLimit int
	// Rate is the link's, in Mb/s, and FrameTime the mean length of a frame on the node's channel. Either is 0 if unknown.
	Rate      float64
	FrameTime time.Duration
	// Throughput is what the link would carry if each frame took one attempt, in Mb/s. It is 0 where each packet needs an exchange of its own.
	Throughput float64
}

// Tuning holds the settings of all metrics.
type Tuning struct {
	// Margin is the fraction by which one path must beat another to count as better.
	Margin float64
	// PacketSize is the size in bytes of the packet whose time on each link is counted.
	PacketSize int
	// AccessThreshold is the access delay above which a link counts as congested.
	AccessThreshold time.Duration
	// FreeEnough is the free buffer, in packets, above which a path is not congested, and
	// FreeMargin the difference in it below which two paths are alike.
	FreeEnough, FreeMargin int
}

// A Metric ranks paths.
type Metric interface {
	// Extend returns the cost of a path that is one step longer.
	Extend(Cost, Step) Cost
	// Better reports whether a is clearly to be preferred to b.
	Better(a, b Path) bool
	// Traits says what the metric needs of the protocol.
	Traits() Traits
}

// Traits are all that the protocol asks about a metric. The zero value suits a sum of the relays' loads.
type Traits struct {
	// Costless says that only a path's length counts, so that a request need not record its path.
	Costless bool
	// IgnoresLoad says that [Step.Busy] takes no part, ReadsOwn that [Step.Foreign] or [Step.Attempts] does,
	// and ReadsFrameTime that [Step.FrameTime] does. The simulator measures no more than is read.
	IgnoresLoad, ReadsOwn, ReadsFrameTime bool
	// WeighsLinks says that each link has a cost of its own, so that two may be preferred to one.
	WeighsLinks bool
	// CountsPaths has every node tell its neighbours in hellos how many paths it carries, for [Step.Paths].
	CountsPaths bool
	// Relaxes has a relay forward one copy of a request, and send the reply to whichever neighbour offered
	// the least cost, however late. Costs must be milliseconds, and each link must add some: they then
	// fall at every step of the reply, so it cannot circle.
	Relaxes bool
	// OneRing spares the wider search that otherwise follows a path with a cost near the edge of the ring.
	OneRing bool
	// Congested reports whether a path passes a busy place, given the cost of its first hop.
	// It is nil if the cost cannot tell.
	Congested func(p Path, firstHop Cost) bool
	// ReturnLimit is what a shorter path may cost for a flow to return to it from a detour, given what the flow
	// has added to its source's own cost. It is nil unless the cost is the channel's load alone.
	ReturnLimit func(detour, own Cost) Cost
}

// cheaperBy prefers the cheaper path when the costs differ by more than slack, and
// otherwise the shorter one: measurements are noisy, and every hop takes airtime.
func cheaperBy(slack Cost, a, b Path) bool {
	if gain := b.Cost - a.Cost; gain > slack || gain < -slack {
		return gain > 0
	}
	return a.Hops < b.Hops
}
