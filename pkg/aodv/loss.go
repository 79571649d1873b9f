package aodv

import (
	"maps"
	"net/netip"
)

const (
	// lossMemory is about how many frames the share of losses looks back over, and probeMemory the same for probes.
	lossMemory, probeMemory = 16, 32
	// A link counts as lossy once it loses lossyFrames of the frames that follow a lost one.
	lossyFrames = 0.5
	// mostLossRuns bounds the destinations for which one neighbour's losses are counted.
	mostLossRuns = 256
)

// A lossTracker counts the unicasts that one link has lost. The break detectors and the
// search for lossy links all read it.
type lossTracker struct {
	run  int                     // frames given up since the last was acknowledged
	runs map[netip.Addr]*lossRun // the same for each destination that has lately lost any
	// again is the share of lost frames among those that follow a lost one. A host need not report other successes.
	again    float64
	lastLost bool
	// probes is the share of them that went unanswered.
	probes float64
}

// A lossRun is what the frames for one destination have met on a link.
type lossRun struct {
	lost    int // in a row, since the last success or break
	breaks  int
	expires Time // unless another frame goes first
}

// runTo returns nil if nothing has been lost, or the link has long been idle.
func (t *lossTracker) runTo(dst netip.Addr, now Time) *lossRun {
	if r := t.runs[dst]; r != nil && now <= r.expires {
		return r
	}
	return nil
}

// frame counts the link layer's verdict, and reports whether it is a further loss on a link that loses most frames.
// What it says of the destination is kept for the time given. A frame that was queued behind a break,
// when the link has no routes, counts only in the link's run.
func (t *lossTracker) frame(dst netip.Addr, lost, routed bool, now, memory Time) (lossy bool) {
	if lost {
		t.run++
	} else {
		t.endRuns(dst, now, memory)
	}
	if !routed {
		return false
	}
	if lost {
		t.lengthenRun(dst, now, memory)
	}
	if t.lastLost {
		t.again = smooth(t.again, lost, lossMemory)
	}
	lossy, t.lastLost = t.lastLost && lost && t.again > lossyFrames, lost
	return lossy
}

func (t *lossTracker) lengthenRun(dst netip.Addr, now, memory Time) {
	r := t.runTo(dst, now)
	if r == nil {
		maps.DeleteFunc(t.runs, func(_ netip.Addr, r *lossRun) bool { return now > r.expires })
		if len(t.runs) == mostLossRuns {
			return
		}
		if t.runs == nil {
			t.runs = map[netip.Addr]*lossRun{}
		}
		r = new(lossRun)
		t.runs[dst] = r
	}
	r.lost, r.expires = r.lost+1, now+memory
}

// endRuns notes a success. One whose destination is unknown counts for all.
func (t *lossTracker) endRuns(dst netip.Addr, now, memory Time) {
	t.run = 0
	for d, r := range t.runs {
		switch {
		case d != dst && dst.IsValid():
		case r.breaks == 0 || now > r.expires:
			delete(t.runs, d)
		default:
			r.lost, r.expires = 0, now+memory
		}
	}
}

// broke notes that a frame for a destination has been taken for a break.
func (t *lossTracker) broke(dst netip.Addr) {
	if r := t.runs[dst]; r != nil {
		r.lost, r.breaks = 0, r.breaks+1
	}
}

func (t *lossTracker) probe(lost bool) { t.probes = smooth(t.probes, lost, probeMemory) }

// smooth adds one outcome to a moving average of losses.
func smooth(share float64, lost bool, memory float64) float64 {
	if share -= share / memory; lost {
		share += 1 / memory
	}
	return share
}
