package linkstate

import "time"

// An Optional is a figure that a driver may leave out. The zero value is unknown.
type Optional[T any] struct {
	Value T
	Known bool
}

// Some returns a known figure.
func Some[T any](v T) Optional[T] { return Optional[T]{Value: v, Known: true} }

// NonZero returns a figure that is unknown if it is zero.
func NonZero[T comparable](v T) Optional[T] {
	var zero T
	return Optional[T]{Value: v, Known: v != zero}
}

// Or returns o if it is known, and other if not.
func (o Optional[T]) Or(other Optional[T]) Optional[T] {
	if o.Known {
		return o
	}
	return other
}

// Readings is what a driver reports of one interface at one moment.
type Readings struct {
	Survey Optional[SurveyTotals]
	// Queue counts the packets that wait for the air, of at most QueueLimit.
	Queue, QueueLimit Optional[int]
	Stations          []Station
}

// SurveyTotals are a radio's running totals for one channel, as the driver gave them. They are not
// checked: drivers let them jump, freeze and go back.
type SurveyTotals struct {
	// Frequency is in MHz.
	Frequency int
	// Active is the time spent on the channel, and Busy the part of it in which it was taken.
	Active, Busy time.Duration
}

// A Station is the driver's record of one peer. Counters run from when the peer appeared.
type Station struct {
	MAC [6]byte
	// Rate is that of the latest transmission to the peer, in Mb/s.
	Rate Optional[float64]
	// Signal is the strength of the peer's frames, in dBm.
	Signal Optional[int]
	// Received and Sent count frames.
	Received, Sent Optional[uint64]
	// Backlog counts the packets that wait for the peer, over all traffic classes.
	Backlog Optional[int]
}
