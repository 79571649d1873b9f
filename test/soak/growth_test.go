package soak

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"mcrd/internal/control"
	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

const (
	// memoryAllowance is how many KiB an idle daemon may have beyond the largest after the warm-up.
	// Daemons with the same history differ by some 700.
	memoryAllowance = 1024
	// memoryLimit is the most KiB that a daemon may ever have resident.
	memoryLimit = 40_000_000 / 1024
	// The runtime gives memory back in the background, so a rest takes the least of several readings.
	restReadings, restInterval = 8, 250 * time.Millisecond
)

// growth follows what the daemons hold. Under traffic, garbage hides a leak of several megabytes,
// so the readings that count are taken at rest, when a daemon has collected it and given it back.
type growth struct {
	t      *testing.T
	mesh   *mesh
	elders []*node // whose daemons are never ended
	// Counting goroutines ends a daemon, so these stand in for the elders after the warm-up.
	witnesses []*node

	busy                            []int // each elder's most anonymous KiB in this stage
	stages                          []stage
	peak                            int // resident KiB, of any daemon
	earlyGoroutines, lateGoroutines []int
}

// A stage holds a reading for each elder. Memory is anonymous, since the kernel takes back the program's pages at will.
type stage struct{ busyKiB, idleKiB, descriptors []int }

// sample requires that no daemon has ended unasked, and notes their memory under traffic.
func (g *growth) sample() {
	for _, n := range g.mesh.nodes {
		if n.daemon != nil {
			n.daemon.requireRunning()
			g.peak = max(g.peak, n.daemon.kibibytes("VmHWM"))
		}
	}
	if g.busy == nil {
		g.busy = make([]int, len(g.elders))
	}
	for i, n := range g.elders {
		g.busy[i] = max(g.busy[i], n.daemon.kibibytes("RssAnon"))
	}
}

// rest ends a stage. With the traffic stopped, every route must leave the kernels.
func (g *growth) rest() {
	g.sample()
	testbed.Eventually(g.t, func() error {
		for n, routes := range g.mesh.snapshot() {
			if len(routes) > 0 {
				return fmt.Errorf("%s keeps routes with no traffic:\n%s", n.Name, n.Run("ip route"))
			}
		}
		return nil
	})
	unread := slices.Repeat([]int{math.MaxInt}, len(g.elders))
	s := stage{busyKiB: g.busy, idleKiB: slices.Clone(unread), descriptors: unread}
	g.stages, g.busy = append(g.stages, s), nil
	// A starved daemon may be slow to tidy up, but no wait undoes a leak.
	deadline := time.Now().Add(testbed.Patience)
	for reading := 0; reading < restReadings || g.grown() != nil && time.Now().Before(deadline); reading++ {
		time.Sleep(restInterval)
		for i, n := range g.elders {
			_, err := control.GetStatus(g.t.Context(), n.File("sock")) // its garbage brings on a collection
			testenv.Must(g.t, err)
			s.idleKiB[i] = min(s.idleKiB[i], n.daemon.kibibytes("RssAnon"))
			s.descriptors[i] = min(s.descriptors[i], n.daemon.descriptors())
		}
	}
}

// weighable is false under the race detector, whose own memory dwarfs the daemon's and grows.
func weighable() bool { return !testbed.RaceDetector() }

// grown compares the latest rest with the first.
func (g *growth) grown() error {
	early, late := g.stages[0], g.stages[len(g.stages)-1]
	var errs []error
	for i, n := range g.elders {
		if weighable() && late.idleKiB[i] > slices.Max(early.idleKiB)+memoryAllowance {
			errs = append(errs, fmt.Errorf("the daemon on %s grew from %d to %d KiB at rest", n.Name, early.idleKiB[i], late.idleKiB[i]))
		}
		if late.descriptors[i] > early.descriptors[i] {
			errs = append(errs, fmt.Errorf("the daemon on %s went from %d to %d descriptors", n.Name, early.descriptors[i], late.descriptors[i]))
		}
	}
	return errors.Join(errs...)
}

// takeBaseline counts the goroutines of a daemon at rest.
func (g *growth) takeBaseline() {
	for _, n := range g.witnesses {
		g.earlyGoroutines = append(g.earlyGoroutines, n.countGoroutines())
		n.start()
	}
}

// check requires that nothing has grown. It ends every daemon.
func (g *growth) check() {
	if err := g.grown(); err != nil {
		g.t.Error(err)
	}
	if weighable() && g.peak > memoryLimit {
		g.t.Errorf("a daemon had %d KiB resident, want at most %d", g.peak, memoryLimit)
	}
	for _, n := range g.mesh.nodes {
		count := n.countGoroutines()
		g.lateGoroutines = append(g.lateGoroutines, count)
		if want := slices.Max(g.earlyGoroutines); count > want {
			g.t.Errorf("the daemon on %s has %d goroutines, against %d after the warm-up", n.Name, count, want)
		}
	}
}

func (g *growth) report() {
	for i, s := range g.stages {
		g.t.Logf("stage %d, %d daemons never restarted: anonymous KiB at rest %s, under traffic %s; descriptors %s",
			i+1, len(g.elders), spread(s.idleKiB), spread(s.busyKiB), spread(s.descriptors))
	}
	g.t.Logf("goroutines: %s after the warm-up, %s at the end", spread(g.earlyGoroutines), spread(g.lateGoroutines))
	g.t.Logf("most resident in any daemon: %d KiB", g.peak)
}

// spread gives the median and the range.
func spread(values []int) string {
	if len(values) == 0 {
		return "unknown"
	}
	sorted := slices.Sorted(slices.Values(values))
	return fmt.Sprintf("%d (%d-%d)", sorted[len(sorted)/2], sorted[0], sorted[len(sorted)-1])
}
