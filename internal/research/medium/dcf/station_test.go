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
	for cfg, packets := range map[dcf.Config]int{dcf.DefaultConfig(): 1, dcf.DefaultConfigFor(dcf.Dot11n): 40} {
		n := newNet(t, cfg, line(0, 100, 200, 500), 1)
		for id := range 4 {
			s := n.Station(id)
			s.Measure(linkstate.Metering{Own: true})
			s.Handle(dcf.Handlers[int]{Done: func(p int, r dcf.Result) { s.Send(r.To, 500, dcf.BestEffort, p) }})
			for range packets {
				s.Send(id^1, 500, dcf.BestEffort, 0)
			}
		}
		n.RunUntil(10 * time.Second) // while the buffers grow
		expect(t, "allocations", testing.AllocsPerRun(5, func() { n.RunUntil(n.Now() + time.Second) }), 0)
	}
}

func TestBadConfigIsRefused(t *testing.T) {
	for want, spoil := range map[string]func(*dcf.Config){
		"802.11b has no data rate of 54 Mb/s; it has [1 2 5.5 11]": func(c *dcf.Config) { c.DataRate = 54 * dcf.Mbps },

		"no basic rate":      func(c *dcf.Config) { c.BasicRate = dcf.Auto },
		"unknown":            func(c *dcf.Config) { c.Fading = 9 },
		"RTS threshold":      func(c *dcf.Config) { c.RTSThreshold = -1 },
		"range is NaN":       func(c *dcf.Config) { c.Range = math.NaN() },
		"sense range":        func(c *dcf.Config) { c.SenseRange = 100 },
		"queue":              func(c *dcf.Config) { c.Queue = 0 },
		"loss":               func(c *dcf.Config) { c.Loss = 1.5 },
		"K factor":           func(c *dcf.Config) { c.RicianK = -1 },
		"capture ratio":      func(c *dcf.Config) { c.CaptureRatio = 1 },
		"no MCS 9 at 20 MHz": func(c *dcf.Config) { *c = dcf.DefaultConfigFor(dcf.Dot11ac); c.MCS = 9 },
		"at 80 MHz":          func(c *dcf.Config) { *c = ht(); c.Width = 80 },
		"longest A-MPDU":     func(c *dcf.Config) { *c = ht(); c.MaxAggregate++ },
		"retry limits":       func(c *dcf.Config) { c.LongRetries = 0 },
	} {
		cfg := dcf.DefaultConfig()
		spoil(&cfg)
		if _, err := dcf.New[int](new(event.Queue), cfg, nil, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
