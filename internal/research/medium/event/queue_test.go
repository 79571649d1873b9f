package event_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"mcrd/internal/research/medium/event"
)

type setting struct {
	at    time.Duration
	order int // 0 if not pending
}

func (s setting) precedes(o setting) bool {
	return s.order != 0 && (s.at < o.at || s.at == o.at && s.order < o.order)
}

// The queue is checked against a plain list, while handlers set and stop timers at random.
func TestTimersFireInOrder(t *testing.T) {
	var (
		q           event.Queue
		timers      [40]event.Timer
		want        [len(timers)]setting
		sets, fired int
	)
	rng := rand.New(rand.NewPCG(1, 1))
	meddle := func() {
		i := rng.IntN(len(timers))
		if at, pending := timers[i].When(); pending != (want[i].order != 0) || at != want[i].at {
			t.Fatalf("timer %d is set for %v (%t), want %+v", i, at, pending, want[i])
		}
		if rng.IntN(5) == 0 {
			timers[i].Stop()
			want[i] = setting{}
			return
		}
		// The spans reach ties, one spoke of the wheel, its rim, and the heap.
		spans := [...]int64{3, 5e3, 1e6, 17e6, 1e8}
		at := q.Now() - 1 + time.Duration(rng.Int64N(spans[rng.IntN(len(spans))]))
		if other := want[rng.IntN(len(want))]; rng.IntN(8) == 0 {
			at = other.at
		}
		timers[i].Set(at)
		sets++
		want[i] = setting{max(at, q.Now()), sets}
	}
	for i := range timers {
		timers[i].Init(&q, func() {
			this := want[i]
			for _, w := range want {
				if this.order == 0 || this.at != q.Now() || w.precedes(this) {
					t.Fatalf("%+v fired at %v, with %+v pending", this, q.Now(), w)
				}
			}
			want[i] = setting{}
			fired++
			for range rng.IntN(3) {
				meddle()
			}
		})
	}
	for fired < 200_000 {
		for range 10 {
			meddle()
		}
		end := q.Now() + time.Duration(rng.IntN(2e7))
		q.RunUntil(end)
		next, some := q.Next()
		for _, w := range want {
			if w.order != 0 && (!some || w.at < next || w.at <= end) {
				t.Fatalf("after running to %v, Next is %v (%t) with %+v pending", end, next, some, w)
			}
		}
	}
}

func TestClockNeverGoesBack(t *testing.T) {
	var q event.Queue
	q.RunUntil(time.Second)
	q.RunUntil(0)
	var at time.Duration
	q.At(0, func() { at = q.Now() })
	q.RunUntil(time.Minute)
	if _, pending := q.Next(); at != time.Second || q.Now() != time.Minute || pending {
		t.Errorf("fired at %v; the clock is at %v; pending: %t", at, q.Now(), pending)
	}
}
