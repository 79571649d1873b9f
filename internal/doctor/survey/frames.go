package survey

import "mcrd/pkg/nav"

// frames counts what a monitor has shown.
type frames struct {
	// self is the address of the interface that is watched.
	self nav.MAC

	// received counts the undamaged frames of other stations, and the next four parts of them.
	received, control, stamped, numbered uint64
	overheard                            uint64 // data from one other station to another

	// reported counts the transmit status of unicast data, and the next three parts of it.
	reported, withRate, retried, failed uint64

	// stamps counts the pairs of neighbouring subframes by how they are stamped.
	stamps   struct{ each, shared, last uint64 }
	previous nav.Frame

	// dropped counts the frames that the kernel discarded before they were read.
	dropped uint64
}

func (c *frames) observe(f *nav.Frame) {
	unicastData := f.Kind == nav.Data && !f.Receiver.IsGroup()
	switch {
	case f.Damaged:
	case f.Sent:
		// Other interfaces of the radio have stations and counters of their own.
		if unicastData && !f.NoAck && f.Transmitter == c.self {
			c.reported++
			countIf(&c.withRate, f.Rate != 0)
			countIf(&c.retried, f.Retries != 0)
			countIf(&c.failed, f.Failed)
		}
	default:
		c.received++
		countIf(&c.control, f.Kind != nav.Data && f.Kind != nav.Management)
		countIf(&c.stamped, f.TSFT != 0)
		countIf(&c.numbered, f.Aggregated)
		countIf(&c.overheard, unicastData && !f.Involves(c.self))
		if sameAggregate(&c.previous, f) {
			before := c.previous.TSFT
			countIf(&c.stamps.shared, f.TSFT != 0 && before == f.TSFT)
			countIf(&c.stamps.last, f.TSFT != 0 && before == 0)
			countIf(&c.stamps.each, f.TSFT != 0 && before != 0 && before != f.TSFT)
		}
		c.previous = *f
	}
}

// sameAggregate reports whether two frames in a row came in one A-MPDU. Without radiotap's field,
// only a shared stamp shows that.
func sameAggregate(a, b *nav.Frame) bool {
	if a.Kind != nav.Data || b.Kind != nav.Data || a.Transmitter != b.Transmitter {
		return false
	}
	if a.Aggregated || b.Aggregated {
		return a.Aggregated == b.Aggregated && a.Aggregate == b.Aggregate
	}
	return a.TSFT != 0 && a.TSFT == b.TSFT
}

func countIf(n *uint64, condition bool) {
	if condition {
		*n++
	}
}
