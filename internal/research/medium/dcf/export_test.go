package dcf

import "iter"

// Transmissions is how many frames of any kind have been put on the air.
func (m *Medium[P]) Transmissions() uint64 { return m.transmissions }

// Packets yields each packet that has yet to come back, and whether it has already been
// delivered and only awaits its ACK. The station must not change meanwhile.
func (s *Station[P]) Packets() iter.Seq2[P, bool] {
	return func(yield func(P, bool) bool) {
		if s.current != nil {
			for _, p := range s.current.mpdus[s.current.reported:] {
				if !yield(p.payload, p.delivered) {
					return
				}
			}
		}
		q := s.queue.(*fifo[P])
		for i := range q.len() {
			if !yield(q.at(i).payload, false) {
				return
			}
		}
	}
}
