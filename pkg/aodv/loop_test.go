package aodv

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

var schedules = flag.Int("schedules", 300, "random schedules to search for routing loops")

// downtime is the least time that a restart takes here. Loop freedom assumes that no
// message is still being passed on from before it.
const downtime = time.Second

// A storm is a random mesh under random faults.
type storm struct{ *mesh }

func newStorm(t reporter, seed uint64) storm {
	s := storm{&mesh{t: t, rand: rand.New(rand.NewPCG(seed, 0)), hears: map[[2]*host]bool{}}}
	s.loss, s.duplication = 0.3*s.rand.Float64(), 0.2*s.rand.Float64()
	s.delaySpread, s.status = s.upTo(80*ms), s.rand.IntN(2) == 0

	names, mixed := Presets(), s.rand.IntN(2) == 0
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
	switch s.rand.IntN(12) {
	case 0, 1:
		s.link(a.name+"-"+b.name, true)
	case 2, 3, 4:
		s.link(a.name+"-"+b.name, false)
	case 5:
		s.link(a.name+">"+b.name, s.rand.IntN(2) == 0)
	case 6:
		a.radio.Busy = float64(s.rand.IntN(2)) * s.rand.Float64()
	case 7:
		s.restart(a)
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
	h.crash()
	s.after(downtime+s.upTo(downtime), func() { h.boot(seq, true) })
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
	s.loss, s.duplication, s.delaySpread = 0, 0, 0
	s.connect()
	s.run(2 * downtime)
	for range 3 {
		a, b := s.pair()
		f := a.send(b.addr, 60, 250*ms)
		s.run(15 * time.Second)
		if len(f.arrived) == 0 || f.arrived[len(f.arrived)-1] != 59 {
			s.t.Fatalf("at %v %s does not reach %s in a calm mesh: %v\n%s", s.now, a.name, b.name, f.arrived, s.trace())
		}
	}
}

func TestNoLoopInAnyStorm(t *testing.T) {
	for seed := range uint64(max(*schedules, 0)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { newStorm(t, seed).weather() })
	}
}
