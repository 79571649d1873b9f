package dcf

// Transmissions is how many frames of any kind have been put on the air.
func (m *Medium[P]) Transmissions() uint64 { return m.transmissions }

// Packets lists those that have yet to come back.
func (s *Station[P]) Packets() (inside []P) {
	for _, x := range append([]*exchange[P]{s.current}, s.unfinished...) {
		if x != nil {
			for _, p := range x.mpdus[x.reported:] {
				inside = append(inside, p.payload)
			}
		}
	}
	switch q := s.queue.(type) {
	case *fifo[P]:
		for i := range q.len() {
			inside = append(inside, q.at(i).payload)
		}
	case *fqCoDel[P]:
		for _, f := range q.flows {
			for i := range f.len() {
				inside = append(inside, f.at(i).payload)
			}
		}
	}
	return inside
}

// FixMode puts one of Config.Modes in place of rate control. Unlike a fixed MCS, it leaves each mode its own range.
func (m *Medium[P]) FixMode(i int) { m.data = m.modes[i] }

// FastestTo is the highest rate that the mean signal to a station allows.
func (s *Station[P]) FastestTo(to int) Rate {
	m := s.medium
	return m.fastest(m.layout.gain(m.events.Now(), s.id, to)).rate
}
