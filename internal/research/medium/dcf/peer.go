package dcf

import (
	"cmp"
	"slices"

	"mcrd/internal/linkstate"
)

func (c *channel) hasSignals() bool { return !c.layout.onMap() || c.data == nil }

// samples reports whether rates are found by trying them.
func (c *channel) samples() bool { return c.data == nil && c.cfg.Standard.Aggregates() }

// modeTo is the mode in which the station would now send data to another, or to Broadcast.
func (s *Station[P]) modeTo(to int) *mode {
	switch m := s.medium; {
	case to == Broadcast:
		return m.basic
	case m.samples() && s.rates[to] != nil:
		return m.modes[s.rates[to].best]
	case m.samples():
		return m.modes[0]
	case m.data == nil:
		return m.fastest(m.layout.gain(m.events.Now(), s.id, to))
	case m.layout.onMap() && len(m.modes) > 1:
		return cmp.Or(m.layout.neighbour(s.id, int32(to)).fastest, m.data)
	default:
		return m.data
	}
}

// chooseMode returns the mode of an exchange's next attempt, and whether that is a sample.
func (s *Station[P]) chooseMode(x *exchange[P]) (in *mode, sample bool) {
	m := s.medium
	if x.to == Broadcast || !m.samples() {
		return s.modeTo(x.to), false
	}
	if s.rates[x.to] == nil {
		if s.rates == nil {
			s.rates = map[int]*minstrel{}
		}
		s.rates[x.to] = newMinstrel(m.modes)
	}
	lastChance := func(failures, limit int) bool { return failures > 0 && failures+1 >= limit }
	last := lastChance(x.short, m.cfg.ShortRetries) || lastChance(x.long, m.cfg.LongRetries) ||
		slices.ContainsFunc(x.mpdus, func(p mpdu[P]) bool { return p.outcome == pending && lastChance(p.sent, m.cfg.ShortRetries) })
	return s.rates[x.to].choose(m.events.Now(), x.failures, last, s.rng)
}

func (s *Station[P]) learnRate(x *exchange[P], arrived int) {
	if s.rates != nil && !x.unconfirmed {
		s.rates[x.to].learn(x.mode, x.subframes, arrived)
	}
}

// RateTo is the rate at which the station would now send data to another, or to Broadcast.
func (s *Station[P]) RateTo(to int) Rate { return s.modeTo(to).rate }

// Peer is what the radio knows of the link to another station, beside what a driver counts.
func (s *Station[P]) Peer(other int) linkstate.Station {
	peer := linkstate.Station{MAC: Address(other), Rate: linkstate.Some(s.RateTo(other).InMbps()), Signal: linkstate.NonZero(s.SignalFrom(other))}
	if r := s.rates[other]; r != nil {
		peer.Expected = linkstate.NonZero(r.throughput(r.best))
	}
	return peer
}

// InRange reports whether some frames of another station can be decoded, were both switched on.
func (s *Station[P]) InRange(other int) bool {
	m := s.medium
	if m.layout.onMap() {
		return m.layout.neighbour(other, int32(s.id)).delivery > 0
	}
	return m.layout.gain(m.events.Now(), other, s.id) >= m.hears
}

// SignalFrom is the strength of another station's frames in dBm, averaged over a few as a driver does.
// It is 0, for unknown, on a map with a fixed rate or with no such link.
func (s *Station[P]) SignalFrom(other int) int {
	const frames = 4
	m := s.medium
	gain := m.layout.gain(m.events.Now(), other, s.id)
	if gain == 0 || !m.hasSignals() {
		return 0
	}
	if m.cfg.Fading != NoFading {
		var sum float32
		for range frames {
			sum += m.cfg.Fading.draw(s.rng, m.cfg.RicianK)
		}
		gain *= sum / frames
	}
	return m.dBm(gain)
}
