package dcf

// A Category is an access category of EDCA. A greater one is more urgent.
type Category int8

// The categories.
const (
	Background Category = iota - 1
	BestEffort
	Video
	Voice

	categories = 4
)

func (c Category) index() int { return int(c - Background) }

// A contention is how one category contends for the channel.
type contention struct {
	extraSlots           int // by which its AIFS exceeds DIFS
	minWindow, maxWindow int
}

// contentionUnder gives the default EDCA parameters (table 9-155), or DCF's for all categories.
func contentionUnder(s Standard) [categories]contention {
	if s.Aggregates() {
		return [...]contention{{5, 15, 1023}, {1, 15, 1023}, {0, 7, 15}, {0, 3, 7}}
	}
	all := contention{0, 15, 1023}
	if s == Dot11b {
		all.minWindow = 31
	}
	return [...]contention{all, all, all, all}
}

// contendAs has the radio count down for a category. Under EDCA each has a backoff of its own, so
// another's is dropped; it reports whether one was.
func (s *Station[P]) contendAs(c Category) (fresh bool) {
	m := s.medium
	s.radio.aifs = uint16(m.contention[c.index()].extraSlots * int(m.slot))
	if fresh = c != s.category && m.cfg.Standard.Aggregates(); fresh {
		s.category, s.radio.backoff = c, 0
	}
	return fresh
}

// seekAccess applies the basic access rule (§10.3.4.2) to a packet that finds the station
// idle: it goes at once if the channel has been free for long enough, and else after a backoff.
func (s *Station[P]) seekAccess() {
	s.contendAs(s.current.category)
	if s.radio.mayStartAt() <= s.medium.events.Now() {
		s.attempt()
		return
	}
	if s.radio.backoff == 0 {
		s.drawBackoff(s.current.window)
	}
	s.contend()
}

// preempt sets aside an exchange that waits for the channel, in favour of a more urgent category.
func (s *Station[P]) preempt() {
	s.access.Stop()
	s.unfinished = append(s.unfinished, s.current)
	s.begin()
	s.seekAccess()
}

func (s *Station[P]) drawBackoff(window int) {
	m, r := s.medium, s.radio
	r.backoff = int32(s.rng.IntN(window+1)) * int32(m.slot)
	r.resume = max(r.resume, m.events.Now()+m.difs)
}

func (s *Station[P]) contend() {
	s.radio.tied = false
	s.access.Set(s.radio.mayStartAt())
}

// backoffEnded runs when the backoff would have ended had nothing frozen it. Looking again
// then is much cheaper than moving every neighbour's timer at every frame.
func (s *Station[P]) backoffEnded() {
	if at := s.radio.mayStartAt(); at > s.medium.events.Now() && !s.radio.tied {
		s.access.Set(at)
		return
	}
	s.attempt()
	s.dropDiscarded()
}
