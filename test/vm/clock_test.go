package vm

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"mcrd/internal/control"
	"mcrd/internal/radio/nl80211"
	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// chain has the source, the relay and the sink in a row.
const chain = `
duration = "10m"
[radio]
standard = "802.11b"
data_rate = 1
basic_rate = 1
range = 250
carrier_sense_range = 550
[nodes]
positions = [[0, 0], [200, 0], [400, 0]]
[[flow]] # a scenario needs one; the test sends its own
src = 0
dst = 2
start = "9m"
`

// stepClock sets the wall clock, as NTP does on a board that has no battery.
func stepClock(t *testing.T, by time.Duration) {
	if !Inside() {
		t.Fatal("only a guest's clock may be stepped")
	}
	testenv.Must(t, unix.Settimeofday(new(unix.NsecToTimeval(time.Now().Add(by).UnixNano()))))
}

// testClockSteps has keys, because the age of a message is the likeliest thing to be taken from the wall clock.
func testClockSteps(t *testing.T) {
	const year = 365 * 24 * time.Hour
	key := filepath.Join(t.TempDir(), "key")
	testenv.Must(t, os.WriteFile(key, []byte(testenv.Output(t, exec.Command("mcrd", "keygen"))), 0o600))
	began := time.Now()
	m := startMesh(t, nl80211.AdHoc, chain, "--monitor=auto", "--load-source=airtime", "--key-file="+key)
	hasLoad := func(s control.Status) bool { return s.Busy != nil }
	m.await(source, "a monitor", hasLoad)
	m.await(sink, "a monitor", hasLoad)
	flow := m.stream(source, sink, 20, 500, testbed.NotECT)
	flow.awaitRun(60, 2) // fills the load window
	before := m.await(relay, "a load", hasLoad)
	trapped := func() uint64 { return m.await(source, "a load", hasLoad).Counters["packets_trapped"] }
	trappedBefore := trapped()

	for _, step := range []time.Duration{20 * year, -time.Second, 3 * time.Second, -40 * year} {
		stepClock(t, step)
		defer stepClock(t, -step)
		stepped := time.Now()
		flow.awaitRun(20, 2)
		s := m.await(relay, "a load", hasLoad)
		t.Logf("after a step of %v, 20 packets took %v and the load is %.2f", step, time.Since(stepped), *s.Busy)
		if time.Since(stepped) > 2*time.Second || *s.Busy < *before.Busy-0.05 || *s.Busy > *before.Busy+0.05 {
			t.Errorf("want at most 2 s, and a load of %.2f", *before.Busy)
		}
		if s.Uptime < before.Uptime || s.Uptime > time.Since(began).Seconds() {
			t.Errorf("the uptime is %v s", s.Uptime)
		}
	}
	if more := trapped() - trappedBefore; more > 0 {
		t.Errorf("%d packets found no route", more)
	}

	t.Log("routes still expire, and searches still pass authentication")
	flow.stop()
	m.await(source, "no route left to the sink", func(s control.Status) bool { return routeToSink(s) == nil })
	m.stream(source, sink, 20, 500, testbed.NotECT).awaitRun(5, 2)
	m.await(relay, "no message refused as old", func(s control.Status) bool {
		return !slices.ContainsFunc([]string{"stale", "replayed"}, func(why string) bool {
			return s.Counters["auth_refused_"+why] > before.Counters["auth_refused_"+why]
		})
	})
}
