package linkstate

import (
	"time"

	"mcrd/internal/driver"
	"mcrd/internal/phy"
)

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
	// Wireless says that the kernel's Wi-Fi stack runs the interface. Driver is nil if no profile fits it.
	Wireless bool
	Driver   *driver.Profile

	Survey Optional[SurveyTotals]
	// Queue counts the packets that wait for the air and for no one Station, and QueueLimit bounds all that wait.
	Queue, QueueLimit Optional[int]
	// CoDel says that they wait in mac80211's fq_codel queues.
	CoDel bool
	// Modes are those that the radio's rate control chooses from, slowest first, or nil if that is unknown.
	Modes    []phy.Mode
	Stations []Station
}

// SurveyTotals are a radio's running totals for one channel, as the driver gave them. They are not
// checked: drivers let them jump, freeze and go back.
type SurveyTotals struct {
	// Frequency is in MHz.
	Frequency int
	// Active is the time spent on the channel, and Busy the part of it in which it was taken.
	Active, Busy time.Duration
	// Sending is the part of Busy in which the radio itself sent.
	Sending Optional[time.Duration]
}

// A Station is the driver's record of one peer. Counters run from when the peer appeared.
type Station struct {
	MAC [6]byte
	// Rate is that of the latest transmission to the peer, and Expected the throughput
	// that the rate control expects of the link. Both are in Mb/s.
	Rate, Expected Optional[float64]
	// Signal is the strength of the peer's frames, in dBm.
	Signal Optional[int]
	// Received and Sent count frames, and SentBytes their bytes.
	Received, Sent, SentBytes Optional[uint64]
	// Failed counts the frames that were given up, and Retries the attempts after a frame's first.
	Failed, Retries Optional[uint64]
	// Backlog counts the packets that wait for the peer, over all traffic classes.
	Backlog Optional[int]
}
