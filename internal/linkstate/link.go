package linkstate

import (
	"time"

	"mcrd/internal/phy"
	"mcrd/pkg/aodv"
)

const (
	// attemptsMemory is about how many frames the mean of attempts looks back over.
	attemptsMemory = 16
	// Rate control starts from the slowest rate, and has found its level after settledFrames and
	// settledTime of use. A gap between frames counts for at most longestUse.
	settledFrames, settledTime, longestUse = 64, 2 * time.Second, 500 * time.Millisecond
	// What it has learnt lapses after forgetRate without use, or after idleLink if the signal has moved by movedSignal decibels.
	forgetRate, idleLink, movedSignal = 2 * time.Minute, 2 * time.Second, 4
)

// A TxHistory sums up the unicasts to one neighbour. The zero value has seen none.
type TxHistory struct {
	attempts float64
	rate     Optional[float64]
	peak     float64 // the fastest rate that has been seen

	// How much rate control has had to go by, and the time and the signal at the last frame.
	frames   uint64
	practice time.Duration
	last     time.Duration
	signal   Optional[int]
}

// Add takes a frame that was sent so many times, the last at a rate in Mb/s. Either is 0 if unknown.
func (h *TxHistory) Add(attempts int, rate float64) {
	if attempts > 0 {
		h.average(float64(attempts), 1)
	}
	h.rate, h.peak = NonZero(rate).Or(h.rate), max(h.peak, rate)
}

// average starts the mean from 1, so that one unlucky frame does not condemn a new link.
func (h *TxHistory) average(attempts float64, frames uint64) {
	mean := max(h.attempts, 1)
	h.attempts = mean + (attempts-mean)/attemptsMemory*float64(min(frames, attemptsMemory))
}

// Use notes that frames have gone to the neighbour, whose signal is as given.
func (h *TxHistory) Use(now time.Duration, frames uint64, signal Optional[int]) {
	if h.lapsed(now, signal) {
		h.frames, h.practice = 0, 0
	}
	h.frames, h.practice = h.frames+frames, h.practice+min(now-h.last, longestUse)
	h.last, h.signal = now, signal
}

func (h *TxHistory) lapsed(now time.Duration, signal Optional[int]) bool {
	moved := max(signal.Value-h.signal.Value, h.signal.Value-signal.Value) >= movedSignal
	return now > h.last+forgetRate || now > h.last+idleLink && moved
}

func (h *TxHistory) settled(now time.Duration, signal Optional[int]) bool {
	return h.frames >= settledFrames && h.practice >= settledTime && !h.lapsed(now, signal)
}

// A Link is what is known of the link to one neighbour. The zero value knows nothing.
type Link struct {
	// Rate is that of the latest transmission to the neighbour, in Mb/s, or else an estimate.
	Rate Optional[float64]
	// Signal is the strength of the neighbour's frames, in dBm.
	Signal Optional[int]
	// Attempts is the recent mean for a frame, and 0 if unknown.
	Attempts float64
	// Throughput and Sensitivity are as in [aodv.Link].
	Throughput  float64
	Sensitivity int
}

// Link takes the driver's figures where rate control has had the practice to make them true, and
// otherwise judges by the signal. modes are as in [Readings].
func (h *TxHistory) Link(now time.Duration, driver Station, modes []phy.Mode) Link {
	l := Link{Rate: driver.Rate.Or(h.rate), Signal: driver.Signal, Attempts: h.attempts}
	if len(modes) == 0 {
		modes = ofdm
	}
	// Some firmware never tells its rate, and the driver then shows the slowest for ever.
	stuck := aggregate(modes) && h.peak <= modes[0].Rate
	// A driver that counts no frames has no rate control that the history could follow.
	guessed := l.Signal.Known && (!l.Rate.Known || driver.Sent.Known && (stuck || !h.settled(now, l.Signal)))
	if guessed {
		l.Rate = Some(phy.Fastest(modes, l.Signal.Value).Rate)
	}
	if !l.Rate.Known || !aggregate(modes) {
		return l
	}
	l.Sensitivity = modes[0].Sensitivity
	l.Throughput = throughput(l.Rate.Value, longestAggregate) / max(l.Attempts, 1)
	if driver.Expected.Known && !guessed {
		l.Throughput = min(whenFull(driver, l.Rate.Value), l.Throughput)
	}
	return l
}

func aggregate(modes []phy.Mode) bool { return len(modes) > 0 && modes[0].Format != phy.Legacy }

// ofdm stands for the modes of a radio that does not name its own. Later standards are faster, so it errs low.
var ofdm = phy.OFDM()

// ForRouting returns the link as the protocol takes it.
func (l Link) ForRouting() aodv.Link {
	return aodv.Link{
		Rate: l.Rate.Value, Signal: l.Signal.Value, Attempts: l.Attempts, Throughput: l.Throughput, Sensitivity: l.Sensitivity,
	}
}
