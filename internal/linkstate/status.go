package linkstate

import (
	"time"

	"mcrd/internal/driver"
	"mcrd/pkg/nav"
)

const (
	// SuccessSpacing is the least time between the successes for one neighbour that are news.
	SuccessSpacing = 50 * time.Millisecond
	// aggregateSpread is the longest time between the reports on the packets of one aggregate, which fail as one.
	aggregateSpread = 500 * time.Microsecond
)

// trust is what a driver has shown that it can tell of its frames' fate.
type trust struct {
	// successes: where a driver does not learn of acknowledgements, mac80211 marks every frame as failed.
	successes bool
	// failures: rtw88 calls every frame acknowledged unless its status was asked for, and ath9k shows no other.
	// So only the failure of a frame that did not ask makes an acknowledgement a proof of life.
	failures bool
	// monitorReports says that the monitor shows the frames of which a socket would tell.
	monitorReports bool
}

// Transmitted takes the monitor's report on a unicast data frame of the interface's, and reports whether that
// is news for routing: every failure, the first success after one, and then one in [SuccessSpacing].
// unasked says that the frame is known not to have asked for its status, as the daemon's own messages do.
func (v *View) Transmitted(now time.Duration, f *nav.Frame, unasked bool) (news bool) {
	v.trust.monitorReports = true
	if !v.believes(!f.Failed) {
		return false
	}
	if d := v.readings.Driver; d != nil {
		unasked = d.Status == driver.EveryFrame // any other invents successes, or shows too few
	}
	v.trust.failures = v.trust.failures || f.Failed && unasked

	p := v.peer(f.Receiver)
	attempts := int(f.Retries) + 1
	if p.Retries.Value > 0 { // the counters cover all frames
		attempts = 0
	}
	p.sent.Add(attempts, float64(f.Rate)/1000)
	p.reported = true
	switch {
	case f.Failed:
		news = now > p.failedAt+aggregateSpread || !v.aggregates()
		p.quietUntil, p.failedAt = now, now
		return news
	case now < p.quietUntil:
		return false
	}
	p.quietUntil = now + SuccessSpacing
	return v.trust.failures
}

// Requested takes the status that a socket has had of a frame, and reports whether that is a failure of
// which routing has not heard. A success proves nothing: mt76 reports one when it has lost the status.
func (v *View) Requested(to nav.MAC, acked bool) (failed bool) {
	if !v.believes(acked) || v.trust.monitorReports {
		return false
	}
	v.peer(to).reported = true
	return !acked
}

func (v *View) aggregates() bool { return aggregate(v.readings.Modes) }

func (v *View) believes(acked bool) bool {
	v.trust.successes = v.trust.successes || acked
	return v.trust.successes || !v.readings.Wireless
}

func (v *View) peer(addr nav.MAC) *peer {
	p := v.peers[addr]
	if p == nil {
		p = new(peer)
		v.peers[addr] = p
	}
	return p
}
