package dcf_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"mcrd/internal/linkstate"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/event"
)

func TestQueue(t *testing.T) {
	cfg := dcf.DefaultConfig()
	cfg.Queue = 5
	n := newNet(t, cfg, line(0, 100, 200), 1)
	s := n.Station(0)
	for p, to := range []int{1, 1, 2, 1, 1, 1, 1} {
		s.Send(to, 100, dcf.BestEffort, p)
	}
	s.Send(1, 100, dcf.Voice, 7)
	s.Send(1, 100, dcf.Voice, 8)
	s.Send(3, 100, dcf.BestEffort, 9)
	s.Send(1, dcf.MaxPacket+1, dcf.BestEffort, 10)
	expect(t, "length", s.QueueLen(), s.QueueCap())
	expect(t, "taken", s.Take(2, nil), []int{2})
	n.RunUntil(time.Second)
	expect(t, "received", n.received, []arrival{{1, 0}, {1, 7}, {1, 8}, {1, 1}, {1, 3}})
	expect(t, "dropped", n.dropped, []int{6, 5, 4, 9, 10})
}

func TestSwitchingOff(t *testing.T) {
	n := newNet(t, basicAccess(), line(0, 100), 1)
	s := n.Station(0)
	s.Send(1, 1000, dcf.BestEffort, 1)
	s.Send(1, 1000, dcf.BestEffort, 2)
	n.RunUntil(time.Millisecond)
	s.SwitchOff()
	s.Send(1, 1000, dcf.BestEffort, 3)
	n.Station(1).Send(0, 100, dcf.BestEffort, 4)
	n.RunUntil(time.Second)
	expect(t, "dropped", n.dropped, []int{1, 2, 3})
	expect(t, "sending to it fails", n.done[0].Failed, true)
	s.SwitchOn()
	n.Station(1).Send(0, 100, dcf.BestEffort, 5)
	n.RunUntil(2 * time.Second)
	expect(t, "received", n.received, []arrival{{0, 5}})
}

// A storm is a crowd of moving stations whose handlers do all that a caller may.
type storm struct {
	event.Queue
	t        *testing.T
	medium   *dcf.Medium[int]
	rng      *rand.Rand
	returned []int // by packet
	arrived  map[arrival]bool
	history  []time.Duration
}

const stormStations = 12

func (s *storm) meddle() {
	station := s.medium.Station(s.rng.IntN(stormStations))
	switch to, choice := s.rng.IntN(stormStations+1)-1, s.rng.IntN(100); {
	case choice < 2:
		station.SwitchOff()
	case choice < 20:
		station.SwitchOn()
	case choice < 25:
		for _, p := range station.Take(to, nil) {
			s.returned[p]++
		}
	case choice < 45:
		s.returned = append(s.returned, 0)
		station.Send(to, s.rng.IntN(600), dcf.Category(choice%4-1), len(s.returned)-1)
	}
}

func (s *storm) attach(id int) {
	var lastEnd time.Duration
	s.medium.Station(id).Tap(func(c *dcf.Capture, _ int) {
		if c.Sent && !c.Solicits() || !c.Sent && !c.Damaged {
			if c.Start < lastEnd {
				s.t.Fatalf("station %d handles two frames at once: %+v", id, *c)
			}
			lastEnd = c.End()
		}
	})
	s.medium.Station(id).Handle(dcf.Handlers[int]{
		Received: func(_, p int) {
			if s.arrived[arrival{id, p}] || s.returned[p] != 0 || !s.medium.Station(id).On() {
				s.t.Fatalf("station %d gets packet %d twice, too late or while off", id, p)
			}
			s.arrived[arrival{id, p}] = true
			s.history = append(s.history, s.Now())
			s.meddle()
		},
		Done: func(p int, r dcf.Result) {
			if r.To != dcf.Broadcast && (r.Delivered != s.arrived[arrival{r.To, p}] || !r.Failed && !r.Delivered) {
				s.t.Fatalf("packet %d ends with the untrue %+v", p, r)
			}
			s.returned[p]++
			s.meddle()
		},
		Dropped: func(p int) {
			s.returned[p]++
			s.meddle()
		},
	})
}

func runStorm(t *testing.T, seed uint64) []time.Duration {
	s := &storm{t: t, rng: rand.New(rand.NewPCG(seed, 0)), arrived: map[arrival]bool{}}
	cfg := dcf.DefaultConfig()
	cfg.Standard, cfg.Fading = dcf.Standard(seed%3), dcf.Fading(seed/3%3)
	cfg.DataRate, cfg.BasicRate = dcf.Auto, cfg.Standard.Rates()[seed%2]
	cfg.SenseRange, cfg.RTSThreshold, cfg.Queue, cfg.Loss = 300, 300, 4, 0.05
	var err error
	if s.medium, err = dcf.New[int](&s.Queue, cfg, wander(s.rng, stormStations, 500, 200, time.Minute), seed); err != nil {
		t.Fatal(err)
	}
	for id := range stormStations {
		s.attach(id)
	}
	for range 20_000 {
		s.meddle()
		s.RunUntil(s.Now() + time.Duration(s.rng.IntN(400))*µs)
	}
	inside := make([]int, len(s.returned))
	for id := range stormStations {
		for p := range s.medium.Station(id).Packets() {
			inside[p]++
		}
	}
	for p, n := range s.returned {
		if n+inside[p] != 1 {
			t.Fatalf("seed %d: packet %d came back %d times and is inside %d times", seed, p, n, inside[p])
		}
	}
	s.RunUntil(time.Hour)
	for p, n := range s.returned {
		if n != 1 {
			t.Fatalf("seed %d: in the end packet %d came back %d times", seed, p, n)
		}
	}
	return s.history
}

func TestEveryPacketComesBackOnce(t *testing.T) {
	for seed := range uint64(18) {
		runStorm(t, seed)
	}
}

func TestSameSeedSameRun(t *testing.T) {
	expect(t, "times of arrival", runStorm(t, 4), runStorm(t, 4))
}

// A caller that follows the wall clock advances the queue in uneven steps.
func TestStepsOfTheClockChangeNothing(t *testing.T) {
	run := func(step func() time.Duration) []dcf.Capture {
		n := newNet(t, dcf.DefaultConfig(), wander(rand.New(rand.NewPCG(1, 1)), 4, 300, 300, time.Minute), 1)
		frames := n.record(0)
		n.saturate(0, 1, 500)
		n.saturate(2, 3, 500)
		for n.Now() < time.Second {
			n.RunUntil(min(n.Now()+step(), time.Second))
		}
		return *frames
	}
	rng := rand.New(rand.NewPCG(1, 1))
	expect(t, "frames", run(func() time.Duration { return time.Duration(rng.IntN(1e6)) }), run(func() time.Duration { return time.Second }))
}

func TestFramesAllocateNothing(t *testing.T) {
	n := newNet(t, dcf.DefaultConfig(), line(0, 100, 200, 500), 1)
	for id := range 4 {
		s := n.Station(id)
		s.Measure(linkstate.Metering{Own: true})
		s.Handle(dcf.Handlers[int]{Done: func(p int, r dcf.Result) { s.Send(r.To, 500, dcf.BestEffort, p) }})
		s.Send(id^1, 500, dcf.BestEffort, 0)
	}
	expect(t, "allocations", testing.AllocsPerRun(5, func() { n.RunUntil(n.Now() + time.Second) }), 0)
}

func TestBadConfigIsRefused(t *testing.T) {
	for want, spoil := range map[string]func(*dcf.Config){
		"802.11b has no data rate of 54 Mb/s; it has [1 2 5.5 11]": func(c *dcf.Config) { c.DataRate = 54 * dcf.Mbps },

		"no basic rate": func(c *dcf.Config) { c.BasicRate = dcf.Auto },
		"unknown":       func(c *dcf.Config) { c.Fading = 9 },
		"RTS threshold": func(c *dcf.Config) { c.RTSThreshold = -1 },
		"range is NaN":  func(c *dcf.Config) { c.Range = math.NaN() },
		"sense range":   func(c *dcf.Config) { c.SenseRange = 100 },
		"queue":         func(c *dcf.Config) { c.Queue = 0 },
		"loss":          func(c *dcf.Config) { c.Loss = 1.5 },
		"K factor":      func(c *dcf.Config) { c.RicianK = -1 },
		"capture ratio": func(c *dcf.Config) { c.CaptureRatio = 1 },
		"retry limits":  func(c *dcf.Config) { c.LongRetries = 0 },
	} {
		cfg := dcf.DefaultConfig()
		spoil(&cfg)
		if _, err := dcf.New[int](new(event.Queue), cfg, nil, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
