package auth

import (
	"slices"
	"time"
)

const (
	// maxAge is how long after it was sealed a message may be accepted. It covers a full
	// queue on a slow radio, and a challenge.
	maxAge = 3 * time.Second
	// sessionLife bounds the error from clocks that run at different rates: 60 ms at 100 ppm.
	sessionLife = 10 * time.Minute
	// windowSize is how many later messages may overtake one, as unicasts do broadcasts.
	windowSize = 64
)

// A session is what an answered challenge has shown of one run of a neighbour.
type session struct {
	index index
	// The neighbour's counter reached answer no earlier than challenged, by the local clock.
	answer     counter
	challenged time.Time
	seen       window
}

// earliest returns a local time before which the message with this counter did not exist.
func (s *session) earliest(c counter) time.Time { return s.challenged.Add(c.since(s.answer)) }

// A window remembers the highest counters accepted. Its zero value has seen only 0, which no message has.
type window struct {
	floor  counter // this and all below count as seen
	recent []counter
}

func (w *window) has(c counter) bool {
	_, found := slices.BinarySearch(w.recent, c)
	return found || c <= w.floor
}

func (w *window) add(c counter) {
	at, _ := slices.BinarySearch(w.recent, c)
	if w.recent = slices.Insert(w.recent, at, c); len(w.recent) > windowSize {
		w.floor = w.recent[0]
		w.recent = slices.Delete(w.recent, 0, 1)
	}
}
