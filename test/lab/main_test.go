package lab

import (
	"cmp"
	"context"
	"errors"
	"os"
	"slices"
	"strconv"
	"syscall"
	"testing"
	"time"

	"mcrd/internal/config/settings"
	"mcrd/internal/control"
	"mcrd/internal/research/lab"
	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim/outcome"
	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

func TestMain(m *testing.M) {
	// Real time must not wait for the compilers and tests that run beside these. Threads and children
	// inherit the priority. Without the privilege to raise it, the tests are skipped anyway.
	threads, _ := os.ReadDir("/proc/self/task")
	for _, thread := range threads {
		if id, err := strconv.Atoi(thread.Name()); err == nil {
			_ = syscall.Setpriority(syscall.PRIO_PROCESS, id, -15)
		}
	}
	os.Exit(testbed.Main(m))
}

// binary returns the mcrd under test, on a machine that can run a lab.
func binary(t testing.TB) string {
	t.Helper()
	testenv.Root(t)
	if err := lab.Available(); err != nil {
		testenv.Missing(t, "%v", err)
	}
	return os.Getenv("MCRD_BINARY")
}

// load reads a scenario, with changes as --set takes them.
func load(t testing.TB, name string, sets ...string) *scenario.Scenario {
	t.Helper()
	s, err := scenario.Load(name)
	testenv.Must(t, err)
	var changes []settings.Setting
	for _, text := range sets {
		change, err := settings.Parse(text)
		testenv.Must(t, err)
		changes = append(changes, change)
	}
	s, err = s.With(changes)
	testenv.Must(t, err)
	return s
}

func start(t testing.TB, s *scenario.Scenario, o lab.Options) *lab.Lab {
	t.Helper()
	o.Binary, o.Seed = binary(t), cmp.Or(o.Seed, 1)
	l, err := lab.Start(t.Context(), s.World(o.Seed), o)
	testenv.Must(t, err)
	t.Cleanup(func() {
		// The end of the test ends the lab. Anything else that did, such as a daemon's crash, is a failure.
		if _, err := l.Wait(); err != nil && !errors.Is(err, context.Canceled) {
			t.Error(err)
		}
	})
	return l
}

func finish(t testing.TB, l *lab.Lab) outcome.Run {
	t.Helper()
	run, err := l.Wait()
	testenv.Must(t, err)
	return run
}

func play(t testing.TB, s *scenario.Scenario, o lab.Options) outcome.Run {
	t.Helper()
	return finish(t, start(t, s, o))
}

func status(t testing.TB, l *lab.Lab, node int) control.Status {
	t.Helper()
	s, err := l.Status(node)
	testenv.Must(t, err)
	return s
}

// awaitPacket waits until the first flow's latest packet is one that the test wants, and returns its path.
func awaitPacket(t testing.TB, l *lab.Lab, what string, wanted func(path []int, at time.Duration) bool) (path []int) {
	t.Helper()
	waitFor(t, what, func() bool {
		var at time.Duration
		path, at = l.Latest(0)
		return path != nil && wanted(path, at)
	})
	return path
}

func anyPacket([]int, time.Duration) bool { return true }

// mainPath is the path that most of the first flow's packets took, over all the runs.
func mainPath(runs ...outcome.Run) (path []int) {
	var all []outcome.Path
	for _, run := range runs {
		all = append(all, run.Flows[0].Paths...)
	}
	var most int64
	for _, p := range all {
		var packets int64
		for _, q := range all {
			if slices.Equal(p.Nodes, q.Nodes) {
				packets += q.Packets
			}
		}
		if packets > most {
			path, most = p.Nodes, packets
		}
	}
	return path
}

func waitFor(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(20 * time.Second); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
