package dcf

import (
	"slices"
	"time"

	"mcrd/internal/linkstate"
)

// LoadSamples is how many samples of a load span its window.
const LoadSamples = 8

// A survey is the time in which one radio sensed energy or sent.
type survey struct {
	busy  time.Duration // up to until
	until time.Duration
}

func (s *survey) add(now, end time.Duration) {
	s.busy += max(end-max(now, s.until), 0)
	s.until = max(s.until, end)
}

func (c *channel) survey(to *reach, end time.Duration) {
	now := c.events.Now()
	for _, links := range [...][]link{to.near, to.far} {
		for _, l := range links {
			c.surveys[l.to].add(now, end)
		}
	}
}

// Survey starts the counters that [Station.Busy] reads, and samples them for [Station.Channel]
// as a daemon does, to give the load over a window. Call it once.
func (m *Medium[P]) Survey(window time.Duration) {
	m.surveys = make([]survey, len(m.stations))
	m.surveyed = slices.Repeat([]linkstate.Survey{{Window: window}}, len(m.stations))
	m.events.Every(window/LoadSamples, func() {
		now := m.events.Now()
		for i := range m.stations {
			m.surveyed[i].Add(now, linkstate.SurveyTotals{Active: now, Busy: m.stations[i].Busy()})
		}
	})
}

// Sending is how long the station itself has sent.
func (s *Station[P]) Sending() time.Duration {
	return s.airtime - max(s.air.End()-s.medium.events.Now(), 0)
}

// Busy is how long the station has sent or sensed energy since [Medium.Survey], like the
// busy time of a driver's channel survey. The NAV is no part of it.
func (s *Station[P]) Busy() time.Duration {
	m := s.medium
	if m.surveys == nil {
		return 0
	}
	v := m.surveys[s.id]
	return v.busy - max(v.until-m.events.Now(), 0)
}
