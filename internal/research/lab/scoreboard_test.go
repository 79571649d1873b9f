package lab

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestStreamCoverCountsEachByteOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	const first = math.MaxUint32 - 100 // so the sequence wraps
	for range 200 {
		var c scoreboard
		c.begin(first)
		seen := map[int]bool{}
		for range 60 {
			offset, length, before := random.IntN(300), 1+random.IntN(30), len(seen)
			for i := range length {
				seen[offset+i] = true
			}
			if got, want := c.add(first+uint32(offset), length), len(seen)-before; got != want {
				t.Fatalf("%d bytes at %d: %d are new, want %d", length, offset, got, want)
			}
		}
	}
}
