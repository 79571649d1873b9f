package linkstate

import (
	"time"

	"mcrd/internal/driver"
)

// mostCounted bounds the failures that one poll reports for a neighbour. No break detector needs more of a link that works at all.
const mostCounted = 8

// traffic is what a station's counters have gained between two polls, or those of all.
type traffic struct {
	received, sent, bytes, failed uint64
	retries                       Optional[uint64]
	// sending is the time that the bytes took, and capacity the packets a second that the fastest link in use would carry.
	sending  time.Duration
	capacity float64
}

// gain is 0 for a counter that is unknown, or has wrapped or begun again.
func gain(before, after Optional[uint64]) uint64 {
	if !before.Known || after.Value < before.Value {
		return 0
	}
	return after.Value - before.Value
}

// trafficBetween takes the driver's profile, or nil, since a counter does not show what it counts.
func trafficBetween(before, after Station, d *driver.Profile) traffic {
	t := traffic{
		received: gain(before.Received, after.Received), sent: gain(before.Sent, after.Sent),
		bytes: gain(before.SentBytes, after.SentBytes), failed: gain(before.Failed, after.Failed),
		retries: Optional[uint64]{gain(before.Retries, after.Retries), after.Retries.Value > 0},
	}
	switch {
	case d == nil:
	case d.Failures == driver.WholeInterface:
		return traffic{} // they say nothing of one station
	case d.Failures == driver.WithRetries && after.Failed.Value >= after.Retries.Value: // or else the kernel is one that keeps them apart
		t.failed -= min(t.retries.Value, t.failed)
	}
	return t
}

func (t *traffic) attempts() float64 {
	const most = 16 // a frame can be counted as sent in one poll, and as retried in the next
	return min(1+float64(t.retries.Value)/float64(t.sent), most)
}

// add takes in a station's traffic, which went at a rate in Mb/s, or 0 if that is unknown.
func (t *traffic) add(more traffic, rate float64) {
	t.received, t.sent = t.received+more.received, t.sent+more.sent
	if more.sent > 0 && rate > 0 {
		t.sending += time.Duration(8 * float64(more.bytes) / rate * more.attempts() * float64(time.Microsecond))
		t.capacity = max(t.capacity, 1e6*throughput(rate, longestAggregate)/typicalBits)
	}
}

// drain is the packets a second that leave the queue. Unless that already stood at the start of
// the time, the traffic may have only just begun, and its mean would make the queue look slow.
func (t *traffic) drain(elapsed time.Duration, standing bool) float64 {
	mean := float64(t.sent) / max(elapsed, time.Millisecond).Seconds()
	if standing {
		return mean
	}
	return max(mean, t.capacity)
}

// count takes a peer's traffic, and returns how many failures it is to be blamed for. Counters do not
// say in what order frames failed, so they tell of a run only where most did, and no status has come.
func (p *peer) count(now time.Duration, t traffic) (failures uint64) {
	reported := p.reported
	p.reported = false
	if t.sent > 0 {
		p.sent.Add(0, p.Rate.Value)
		p.sent.Use(now, t.sent, p.Signal)
		if t.retries.Known {
			p.sent.average(t.attempts(), t.sent)
		}
	}
	if reported || 2*t.failed <= t.sent {
		return 0
	}
	return min(t.failed, mostCounted)
}
