package aodv

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

var (
	schedules     = flag.Int("schedules", 500, "random schedules to search for routing loops")
	firstSchedule = flag.Uint64("first-schedule", 0, "the seed of the first of them")
)

// longestDowntime is the most that a restart takes here. The least is no time at all.
const longestDowntime = 2 * time.Second

// A storm is a random mesh under random faults.
type storm struct {
	*mesh
	seen tally
}

// A tally counts what schedules have made happen, to show that a search is not idle.
type tally map[string]uint64

func newStorm(t reporter, seed uint64, seen tally) storm {
	s := storm{&mesh{t: t, rand: rand.New(rand.NewPCG(seed, 0)), hears: map[[2]*host]bool{}, quality: map[[2]*host]Link{}, forgetful: true}, seen}
	s.loss, s.duplication = 0.3*s.rand.Float64(), 0.2*s.rand.Float64()
	s.delaySpread, s.status = s.upTo(80*ms), s.rand.IntN(2) == 0

	names := append(Presets(), "mcr", "mcr", "adaptive", "adaptive") // these two have the most rules
	mixed := s.rand.IntN(2) == 0
	name := names[s.rand.IntN(len(names))]
	for i := range 4 + s.rand.IntN(6) {
		if mixed {
			name = names[s.rand.IntN(len(names))]
		}
		s.add(fmt.Sprint(i), preset(name))
		if s.rand.IntN(2) == 0 {
			s.hosts[i].boot(Seq(math.MaxUint32-s.rand.Uint32N(20)), false) // about to wrap
		}
		s.hosts[i].echo = s.rand.IntN(2) == 0
		s.hosts[i].node.Greet(s.now)
	}
	s.connect()
	return s
}

func (s storm) upTo(d time.Duration) time.Duration { return time.Duration(s.rand.Int64N(int64(d))) }

func (s storm) pair() (a, b *host) {
	i, step := s.rand.IntN(len(s.hosts)), 1+s.rand.IntN(len(s.hosts)-1)
	return s.hosts[i], s.hosts[(i+step)%len(s.hosts)]
}

// connect mends one-way links and adds a random tree.
func (s storm) connect() {
	for i, a := range s.hosts {
		parent := s.rand.IntN(max(i, 1))
		for j, b := range s.hosts[:i] {
			s.link(a.name+"-"+b.name, j == parent || s.hears[[2]*host{a, b}])
		}
	}
}

func (s storm) strike() {
	a, b := s.pair()
	switch s.rand.IntN(17) {
	case 0, 1:
		s.link(a.name+"-"+b.name, true)
	case 2, 3, 4:
		s.link(a.name+"-"+b.name, false)
	case 5:
		s.link(a.name+">"+b.name, s.rand.IntN(2) == 0)
	case 6:
		s.restart(a)
	case 7, 8:
		a.radio = Radio{Busy: float64(s.rand.IntN(2)) * s.rand.Float64(), Queue: s.rand.IntN(2) * s.rand.IntN(50), QueueLimit: 50}
	case 9:
		s.quality[[2]*host{a, b}] = Link{Rate: 1 + 53*s.rand.Float64(), Signal: -40 - s.rand.IntN(50), Attempts: 1 + 2*s.rand.Float64()}
	case 10:
		if a.node != nil && s.rand.IntN(3) == 0 {
			a.node.InterfaceDown(s.now, 0)
			a.node.Greet(s.now)
		}
	case 11, 12:
		s.degrade(a.name+"-"+b.name, s.rand.Float64())
	default:
		a.send(b.addr, 1+s.rand.IntN(30), s.upTo(400*ms))
	}
}

func (s storm) restart(h *host) {
	if h.node == nil {
		return
	}
	seq := h.node.Sequence()
	if s.rand.IntN(2) == 0 {
		seq = 0
	}
	if s.rand.IntN(3) == 0 {
		h.node.Close()
	}
	s.seen["restarts"]++
	s.count(h)
	routes := h.node.Routes()
	h.crash()
	s.after(s.upTo(1+s.upTo(longestDowntime)), func() {
		// Its neighbours may still route through it to where it had routes itself.
		h.boot(seq, true)
		if h.node.Greet(s.now); len(routes) > 0 {
			h.send(middle(routes[s.rand.IntN(len(routes))].Destination), 1, 0)
		}
	})
}

func (s storm) count(h *host) {
	stats := h.node.Stats()
	s.seen["searches"] += stats.Searches
	s.seen["breaks"] += stats.Breaks
	s.seen["tests of a shorter path"] += stats.CongTests
	s.seen["alarms"] += stats.Alarms
	s.seen["greetings"] += stats.Greetings
	s.seen["retransmissions"] += stats.Retransmissions
	s.seen["rechecks"] += stats.Rechecks
	if h.cfg.Repair == RepairAHR {
		s.seen["repairs by AHR"] += stats.Repairs - stats.RepairsFailed
	}
	if h.first > h.node.Sequence() {
		s.seen["numbers wrapped"]++
	}
}

// weather runs one schedule. The mesh fails it at the first loop; at the end the mesh is
// made whole and calm, and must deliver.
func (s storm) weather() {
	for range 60 {
		s.strike()
		if s.rand.IntN(20) == 0 {
			s.run(s.upTo(20 * time.Second)) // long enough for timers to run out
		}
		s.run(s.upTo(500 * ms))
	}
	s.loss, s.duplication, s.delaySpread, s.fading = 0, 0, 0, nil
	s.connect()
	s.run(longestDowntime)
	for range 3 {
		a, b := s.pair()
		f := a.send(b.addr, 60, 250*ms)
		s.run(15 * time.Second)
		if len(f.arrived) == 0 || f.arrived[len(f.arrived)-1] != 59 {
			s.t.Fatalf("at %v %s does not reach %s in a calm mesh: %v\n%s", s.now, a.name, b.name, f.arrived, s.trace())
		}
	}
}

// eachStorm runs a schedule for each seed, and checks that they were eventful.
func eachStorm(t *testing.T, schedule func(storm)) {
	seen := tally{}
	for i := range uint64(max(*schedules, 0)) {
		seed := *firstSchedule + i
		s := newStorm(seeded{t, seed}, seed, seen)
		schedule(s)
		for _, h := range s.hosts {
			if h.node != nil {
				s.count(h)
			}
		}
		seen["next hops switched"] += s.switches
	}
	t.Log(seen)
	for _, what := range []string{
		"restarts", "breaks", "tests of a shorter path", "alarms", "repairs by AHR", "numbers wrapped", "next hops switched",
		"greetings", "retransmissions", "rechecks",
	} {
		if *schedules >= 100 && seen[what] == 0 {
			t.Errorf("there were no %s", what)
		}
	}
}

// seeded reports a failure with the flag that repeats it.
type seeded struct {
	*testing.T
	seed uint64
}

func (s seeded) Fatalf(format string, args ...any) {
	s.Helper()
	s.T.Fatalf("-first-schedule %d: %s", s.seed, fmt.Sprintf(format, args...))
}

func TestNoLoopInAnyStorm(t *testing.T) { eachStorm(t, storm.weather) }
