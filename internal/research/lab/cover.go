package lab

import "slices"

// A streamCover knows which bytes of a TCP stream have arrived, so that none counts twice.
type streamCover struct {
	begun bool
	next  uint32 // every byte before this one has
	ahead []span // later ones that have, as offsets from next: apart, and in order
}

type span struct{ from, to int }

// begin takes the sequence number of a segment that is sent. The first is where the stream starts.
func (c *streamCover) begin(seq uint32) {
	if !c.begun {
		c.begun, c.next = true, seq
	}
}

// add takes a segment, and returns how many of its bytes are new.
func (c *streamCover) add(seq uint32, length int) (fresh int) {
	offset := int(int32(seq - c.next))
	s := span{max(offset, 0), offset + length}
	if s.to <= s.from {
		return 0
	}
	fresh, joined := s.to-s.from, s
	c.ahead = slices.DeleteFunc(c.ahead, func(old span) bool {
		overlap := min(old.to, s.to) - max(old.from, s.from)
		if overlap >= 0 {
			fresh -= overlap
			joined = span{min(old.from, joined.from), max(old.to, joined.to)}
		}
		return overlap >= 0
	})
	if joined.from > 0 {
		at, _ := slices.BinarySearchFunc(c.ahead, joined, func(a, b span) int { return a.from - b.from })
		c.ahead = slices.Insert(c.ahead, at, joined)
		return fresh
	}
	c.next += uint32(joined.to)
	for i := range c.ahead {
		c.ahead[i].from -= joined.to
		c.ahead[i].to -= joined.to
	}
	return fresh
}
