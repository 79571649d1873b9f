package linkstate

import (
	"mcrd/internal/phy"
	"mcrd/pkg/aodv"
)

// attemptsMemory is about how many frames the mean of attempts looks back over.
const attemptsMemory = 16

// A TxHistory sums up the transmit status of the unicasts to one neighbour. The zero value has seen none.
type TxHistory struct {
	attempts float64
	rate     Optional[float64]
}

// Add takes a frame that was sent so many times, the last at a rate in Mb/s, or 0 if that is unknown.
// The mean starts from 1, so that one unlucky frame does not condemn a new link.
func (h *TxHistory) Add(attempts int, rate float64) {
	mean := max(h.attempts, 1)
	h.attempts = mean + (float64(attempts)-mean)/attemptsMemory
	h.rate = NonZero(rate).Or(h.rate)
}

// A Link is what is known of the link to one neighbour. The zero value knows nothing.
type Link struct {
	// Rate is that of the latest transmission to the neighbour, in Mb/s, or else an estimate.
	Rate Optional[float64]
	// Signal is the strength of the neighbour's frames, in dBm.
	Signal Optional[int]
	// Attempts is the recent mean for a frame, and 0 without transmit status.
	Attempts float64
}

// NewLink takes the driver's figures, and fills the gaps from transmit status and from the signal.
func NewLink(driver Station, sent TxHistory) Link {
	rate := driver.Rate.Or(sent.rate)
	if untried := driver.Sent == Some[uint64](0); untried || !rate.Known { // rate control starts from the slowest
		rate = rateFor(driver.Signal).Or(rate)
	}
	return Link{Rate: rate, Signal: driver.Signal, Attempts: sent.attempts}
}

// rateFor estimates a link's rate as that of the fastest OFDM mode that its signal allows.
// Later standards are faster, so it errs low.
func rateFor(signal Optional[int]) (rate Optional[float64]) {
	for i, mode := range phy.OFDM() {
		if signal.Known && (i == 0 || signal.Value >= mode.Sensitivity) {
			rate = Some(mode.Rate)
		}
	}
	return rate
}

// ForRouting returns the link as the protocol takes it.
func (l Link) ForRouting() aodv.Link {
	return aodv.Link{Rate: l.Rate.Value, Signal: l.Signal.Value, Attempts: l.Attempts}
}
