package lab

import "slices"

// A scoreboard knows which bytes of a TCP stream have arrived, so that none counts twice.
type scoreboard struct {
	begun bool
	next  uint32 // every byte before this one has
	ahead []span // later ones that have, as offsets from next: apart, and in order
}

type span struct{ from, to int }

// begin takes the sequence number of a segment that is sent. The first is where the stream starts.
func (b *scoreboard) begin(seq uint32) {
	if !b.begun {
		b.begun, b.next = true, seq
	}
}

// add takes a segment, and returns how many of its bytes are new.
func (b *scoreboard) add(seq uint32, length int) (fresh int) {
	offset := int(int32(seq - b.next))
	s := span{max(offset, 0), offset + length}
	if s.to <= s.from {
		return 0
	}
	fresh, joined := s.to-s.from, s
	b.ahead = slices.DeleteFunc(b.ahead, func(old span) bool {
		overlap := min(old.to, s.to) - max(old.from, s.from)
		if overlap >= 0 {
			fresh -= overlap
			joined = span{min(old.from, joined.from), max(old.to, joined.to)}
		}
		return overlap >= 0
	})
	if joined.from > 0 {
		at, _ := slices.BinarySearchFunc(b.ahead, joined, func(a, b span) int { return a.from - b.from })
		b.ahead = slices.Insert(b.ahead, at, joined)
		return fresh
	}
	b.next += uint32(joined.to)
	for i := range b.ahead {
		b.ahead[i].from -= joined.to
		b.ahead[i].to -= joined.to
	}
	return fresh
}
