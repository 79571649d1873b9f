package survey

import (
	"time"

	"mcrd/internal/linkstate"
	"mcrd/internal/radio/nl80211"
)

// A counter follows one of a driver's running totals.
type counter[T uint64 | time.Duration] struct {
	present  bool
	nonZero  bool // it has counted something, if only before the survey
	rise     T
	wentBack bool
}

func (c *counter[T]) add(before, now linkstate.Optional[T]) {
	c.present, c.nonZero = c.present || now.Known, c.nonZero || now.Value != 0
	switch {
	case !before.Known || !now.Known:
	case now.Value < before.Value:
		c.wentBack = true
	default:
		c.rise += now.Value - before.Value
	}
}

// stations sums up the driver's records of its peers.
type stations struct {
	most                                       int
	received, sent, sentBytes, failed, retries counter[uint64]
	// These say that some record has had the figure.
	signal, rate, expected, backlog bool

	latest map[[6]byte]linkstate.Station
	// nearest is the strongest of those that were heard between the last two readings.
	nearest linkstate.Optional[linkstate.Station]
}

func (s *stations) add(list []linkstate.Station) {
	previous := s.latest
	s.most, s.latest = max(s.most, len(list)), make(map[[6]byte]linkstate.Station, len(list))
	s.nearest = linkstate.Optional[linkstate.Station]{}
	for _, now := range list {
		before := previous[now.MAC]
		s.latest[now.MAC] = now
		s.received.add(before.Received, now.Received)
		s.sent.add(before.Sent, now.Sent)
		s.sentBytes.add(before.SentBytes, now.SentBytes)
		s.failed.add(before.Failed, now.Failed)
		s.retries.add(before.Retries, now.Retries)
		s.signal, s.rate = s.signal || now.Signal.Known, s.rate || now.Rate.Known
		s.expected, s.backlog = s.expected || now.Expected.Known, s.backlog || now.Backlog.Known

		heard := before.Received.Known && now.Received.Value > before.Received.Value
		if heard && (!s.nearest.Known || now.Signal.Value > s.nearest.Value.Signal.Value) {
			s.nearest = linkstate.Some(now)
		}
	}
}

// channelTimes follows the driver's channel survey.
type channelTimes struct {
	asked                            bool
	active, busy, receiving, sending counter[time.Duration]
	// span is the time by the host's clock over which active has been followed.
	span time.Duration

	latest   nl80211.SurveyTimes
	latestAt time.Duration
}

func (c *channelTimes) add(at time.Duration, now nl80211.SurveyTimes) {
	if c.latest.Active.Known && now.Active.Known {
		c.span += at - c.latestAt
	}
	c.active.add(c.latest.Active, now.Active)
	c.busy.add(c.latest.Busy, now.Busy)
	c.receiving.add(c.latest.Receiving, now.Receiving)
	c.sending.add(c.latest.Sending, now.Sending)
	c.asked, c.latest, c.latestAt = true, now, at
}
