package dcf_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/event"
)

// A storm is a crowd of moving stations whose handlers do all that a caller may.
type storm struct {
	event.Queue
	t        *testing.T
	medium   *dcf.Medium[int]
	rng      *rand.Rand
	returned []int        // by packet
	lanes    []lane       // by packet
	latest   map[lane]int // packet that has arrived
	arrived  map[arrival]bool
	history  []time.Duration
	// A receiver that reorders may be switched off with packets that it has acknowledged.
	reorders bool
}

// Packets that are alike in all of these must arrive in order.
type lane struct {
	from, to int
	category dcf.Category
	flow     uint32
}

const stormStations = 12

func stormFlow(p int) uint32 { return uint32(p % 2) }

func (s *storm) meddle() {
	id := s.rng.IntN(stormStations)
	station := s.medium.Station(id)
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
		s.send(id, to, dcf.Category(choice%4-1))
	}
}

func (s *storm) send(from, to int, category dcf.Category) {
	p := len(s.returned)
	s.returned, s.lanes = append(s.returned, 0), append(s.lanes, lane{from, to, category, stormFlow(p)})
	s.medium.Station(from).Send(to, s.rng.IntN(600), category, p)
}

// burst gives a station enough for an A-MPDU or two.
func (s *storm) burst() {
	from, to, category := s.rng.IntN(stormStations), s.rng.IntN(stormStations), dcf.Category(s.rng.IntN(3)-1)
	for range s.rng.IntN(80) {
		s.send(from, to, category)
	}
}

func (s *storm) attach(id int) {
	var lastEnd time.Duration
	s.medium.Station(id).Tap(func(c *dcf.Capture, _ int) {
		if c.Offset == 0 && (c.Sent && !c.Solicits() || !c.Sent && !c.Damaged) {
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
			if l := s.lanes[p]; l.to != dcf.Broadcast && p < s.latest[l] {
				s.t.Fatalf("station %d gets packet %d after %d", id, p, s.latest[l])
			}
			s.arrived[arrival{id, p}], s.latest[s.lanes[p]] = true, p
			s.history = append(s.history, s.Now())
			s.meddle()
		},
		Done: func(p int, r dcf.Result) {
			if r.To != dcf.Broadcast && (r.Delivered != s.arrived[arrival{r.To, p}] || !r.Failed && !r.Delivered && !s.reorders) {
				s.t.Fatalf("packet %d ends with the untrue %+v", p, r)
			}
			s.returned[p]++
			s.meddle()
		},
		Dropped: func(p int) {
			s.returned[p]++
			s.meddle()
		},
		Overheard: func(_, _, p int) {
			if s.returned[p] != 0 {
				s.t.Fatalf("station %d overhears packet %d after it came back", id, p)
			}
			if p%16 == 0 {
				s.meddle()
			}
		},
		Flow: stormFlow,
	})
}

func stormConfig(seed uint64) dcf.Config {
	cfg := dcf.DefaultConfigFor(dcf.Standard(seed % 5))
	cfg.DataRate, cfg.BasicRate, cfg.Fading = dcf.Auto, cfg.Standard.Rates()[seed%2], dcf.Fading(seed%3)
	cfg.SenseRange, cfg.RTSThreshold, cfg.Queue, cfg.Loss = 300, 300, 4, 0.05
	if cfg.Standard.Aggregates() {
		cfg.Discipline, cfg.MCS, cfg.Queue = dcf.Discipline(seed/10%2), []int{dcf.AutoMCS, 4}[seed/20%2], 100
		cfg.RTSThreshold = []int{300, dcf.RTSOff}[seed%2]
	}
	return cfg
}

func runStorm(t *testing.T, seed uint64) []time.Duration {
	cfg := stormConfig(seed)
	s := &storm{
		t: t, rng: rand.New(rand.NewPCG(seed, 0)), arrived: map[arrival]bool{}, latest: map[lane]int{},
		reorders: cfg.Standard.Aggregates(),
	}
	var err error
	if s.medium, err = dcf.New[int](&s.Queue, cfg, wander(s.rng, stormStations, 500, 200, time.Minute), seed); err != nil {
		t.Fatal(err)
	}
	for id := range stormStations {
		s.attach(id)
	}
	for i := range 20_000 {
		if s.meddle(); i%50 == 0 {
			s.burst()
		}
		s.RunUntil(s.Now() + time.Duration(s.rng.IntN(400))*µs)
	}
	inside := make([]int, len(s.returned))
	for id := range stormStations {
		for _, p := range s.medium.Station(id).Packets() {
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

func TestEveryPacketComesBackOnceAndArrivesInOrder(t *testing.T) {
	for seed := range uint64(40) {
		runStorm(t, seed)
	}
}

func TestSameSeedSameRun(t *testing.T) {
	for _, seed := range []uint64{2, 13} {
		expect(t, "times of arrival", runStorm(t, seed), runStorm(t, seed))
	}
}
