package tcp

import "time"

// The bounds of RFC 6298 §2.4 and §2.5. The lower one is also the timeout before any sample.
const (
	minTimeout = time.Second
	maxTimeout = time.Minute
)

// An estimator turns round-trip samples into the retransmission timeout (RFC 6298).
type estimator struct {
	smoothed, variation time.Duration
	sampled             bool
	timeout             time.Duration
}

func (e *estimator) sample(rtt time.Duration) {
	if e.sampled {
		e.variation += ((e.smoothed - rtt).Abs() - e.variation) / 4
		e.smoothed += (rtt - e.smoothed) / 8
	} else {
		e.smoothed, e.variation, e.sampled = rtt, rtt/2, true
	}
	e.timeout = min(max(e.smoothed+4*e.variation, minTimeout), maxTimeout)
}

func (e *estimator) backOff() { e.timeout = min(2*e.timeout, maxTimeout) }
