package outcome

import (
	"math"
	"slices"
	"time"

	"mcrd/internal/research/stats"
)

// Run returns the figures. The caller fills in Protocol, Seed and Point.
func (t *Tally) Run() Run {
	run := Run{
		DelayP95Ms:     float64(t.delays.percentile(95)) / float64(time.Millisecond),
		ControlPackets: t.controlPackets,
		ControlBytes:   t.controlBytes,
		Breaks:         t.breaks,
		BreakThreshold: finite(float64(t.thresholdSum) / float64(t.thresholds)),
		Loops:          t.loops,
		Flows:          make([]Flow, len(t.flows)),
		NodeLoad:       t.nodeLoad(),
		Timeline:       t.timeline(),
	}
	var (
		all         = total{drops: Drops{}} // never nil, which JSON would show as null
		goodputs    []float64
		first, last = time.Duration(math.MaxInt64), time.Duration(0)
	)
	for i := range t.flows {
		f := &t.flows[i]
		own := total{drops: Drops{}}
		own.add(f)
		run.Flows[i] = Flow{
			Src: f.Src, Dst: f.Dst, Background: f.Background,
			Packets:     own.packets(),
			GoodputKbps: kbps(f.arrived.payload, f.Stop-f.Start),
			Paths:       slices.Clone(f.paths),
			OtherPaths:  f.otherPaths,
		}
		if f.Background {
			continue
		}
		all.add(f)
		if f.Start < f.Stop {
			goodputs = append(goodputs, run.Flows[i].GoodputKbps)
			first, last = min(first, f.Start), max(last, f.Stop)
		}
	}
	run.Packets = all.packets()
	run.GoodputKbps = kbps(all.arrived.payload, last-first)
	run.Fairness = stats.Jain(goodputs)
	return run
}

// A total sums up flows.
type total struct {
	sent, inFlight, pathChanges int64
	arrived                     arrivals
	drops                       Drops
	routedS, activeS            float64
}

func (t *total) add(f *flowTally) {
	t.sent += f.sent
	t.inFlight += f.inFlight
	t.pathChanges += f.pathChanges
	t.arrived.add(f.arrived)
	for cause, n := range f.drops {
		t.drops[cause] += n
	}
	t.routedS += f.routedUntil(f.Stop).Seconds()
	t.activeS += max(f.Stop-f.Start, 0).Seconds()
}

func (t *total) packets() Packets {
	return Packets{
		Sent:         t.sent,
		Delivered:    t.arrived.packets,
		InFlight:     t.inFlight,
		Drops:        t.drops,
		Delivery:     finite(float64(t.arrived.packets) / float64(t.sent)),
		DelayMs:      t.arrived.meanDelayMs(),
		MeanHops:     finite(float64(t.arrived.hops) / float64(t.arrived.packets)),
		PathChanges:  t.pathChanges,
		Availability: finite(t.routedS / t.activeS),
	}
}

func (t *Tally) nodeLoad() []float64 {
	if !slices.ContainsFunc(t.loads, func(l meanLoad) bool { return l.n > 0 }) {
		return nil
	}
	means := make([]float64, len(t.loads))
	for i, l := range t.loads {
		means[i] = round(l.sum/float64(l.n), 1e6)
	}
	return means
}

func kbps(bytes int64, over time.Duration) float64 {
	if over <= 0 {
		return 0
	}
	return float64(bytes) * 8 / 1000 / over.Seconds()
}

// finite turns the result of a division by zero into zero, which JSON can hold.
func finite(x float64) float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return 0
	}
	return x
}
