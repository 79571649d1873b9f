package lab

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"mcrd/internal/driver"
	"mcrd/internal/research/lab"
	"mcrd/pkg/nav"
)

// The nodes and times of testdata/drivers.toml.
const (
	hotRelay      = 1
	hotSpotStarts = 4 * time.Second
)

func startUnder(t testing.TB, profile string, seed uint64, sets ...string) *lab.Lab {
	t.Helper()
	return start(t, load(t, "testdata/drivers.toml", append(sets, "radio.driver="+profile)...), lab.Options{Protocol: "adaptive", Seed: seed})
}

func avoidsRelay(path []int, _ time.Duration) bool { return !slices.Contains(path, hotRelay) }

// outageUnder kills the relay on a quiet channel, and returns the time until a packet has gone round it.
func outageUnder(t testing.TB, profile string, seed uint64) time.Duration {
	t.Helper()
	l := startUnder(t, profile, seed, "flow.1.start=15s")
	after := 3*time.Second + time.Duration(seed)*70*time.Millisecond // at another point between probes in each run
	awaitPacket(t, l, "the short path", func(path []int, at time.Duration) bool { return at > after && !avoidsRelay(path, at) })
	died := l.Fail(hotRelay)
	var back time.Duration
	awaitPacket(t, l, "the way round", func(path []int, at time.Duration) bool { back = at; return avoidsRelay(path, at) })
	return back - died
}

// loadError is the daemon's load at the relay less the medium's busy time there, over one load window. It is NaN if the load is unknown.
func loadError(t testing.TB, l *lab.Lab, from time.Duration) float64 {
	t.Helper()
	time.Sleep(from - l.Now())
	before := l.Busy(hotRelay)
	time.Sleep(from + nav.DefaultWindow - l.Now())
	truth := float64(l.Busy(hotRelay)-before) / float64(nav.DefaultWindow)
	if busy := status(t, l, hotRelay).Interfaces[0].Busy; busy != nil {
		return *busy - truth
	}
	return math.NaN()
}

// rtw88 calls every packet acknowledged, ath9k shows none of them, and brcmfmac has no monitor.
func TestDeadRelayIsFoundWhateverTheDriverHides(t *testing.T) {
	t.Parallel()
	for _, profile := range []string{"rtw88", "ath9k", "brcmfmac"} {
		t.Run(profile, func(t *testing.T) { t.Log(outageUnder(t, profile, 1)) })
	}
}

func TestDaemonReadsAggregatesThatShareAStamp(t *testing.T) {
	t.Parallel()
	l := startUnder(t, "ath11k", 1, "duration=60s", "flow.1.start=0s", "flow.1.rate=2500", "load.source=airtime")
	waitFor(t, "a full channel by the monitor alone", func() bool {
		busy := status(t, l, hotRelay).Interfaces[0].Busy
		return busy != nil && *busy > 0.85
	})
}

// leavesHotSpot says how many seconds after the hot spot's start the flow has gone round it.
func leavesHotSpot(l *lab.Lab) string {
	for ; l.Now() < 3*hotSpotStarts; time.Sleep(10 * time.Millisecond) {
		if path, at := l.Latest(0); at > hotSpotStarts && avoidsRelay(path, at) {
			return fmt.Sprintf("%.1f", (at - hotSpotStarts).Seconds())
		}
	}
	return "never"
}

// BenchmarkDrivers prints the table of docs/measurements.md. Each lab is a benchmark of its own, so that it ends with its measure.
func BenchmarkDrivers(b *testing.B) {
	var table strings.Builder
	for _, profile := range driver.Names() {
		var outage time.Duration
		var left, leftByLoad string
		var foreign, own, distant float64
		for seed := range uint64(3) {
			b.Run(profile+"/outage", func(b *testing.B) { outage = max(outage, outageUnder(b, profile, seed+1)) })
		}
		b.Run(profile+"/hot-spot", func(b *testing.B) {
			l := startUnder(b, profile, 1)
			left = leavesHotSpot(l)
			foreign = loadError(b, l, max(l.Now(), hotSpotStarts+time.Second))
		})
		b.Run(profile+"/no-breaks", func(b *testing.B) {
			leftByLoad = leavesHotSpot(startUnder(b, profile, 1, "break_threshold=64", "probe_interval=0s", "etx=false"))
		})
		b.Run(profile+"/own", func(b *testing.B) {
			l := startUnder(b, profile, 1, "flow.0.rate=900", "flow.0.size=1400", "flow.1.start=15s", "event.0.until=15s")
			own = loadError(b, l, 2*time.Second)
		})
		b.Run(profile+"/distant", func(b *testing.B) {
			const moved = "nodes.positions=[[0,0],[220,0],[440,0],[30,-220],[220,-330],[410,-220],[200,265],[240,265]]"
			distant = loadError(b, startUnder(b, profile, 1, "flow.1.start=0s", moved), 2*time.Second)
		})
		fmt.Fprintf(&table, "| %s | %.2f | %+.0f | %+.0f | %+.0f | %s | %s |\n",
			profile, outage.Seconds(), 100*foreign, 100*own, 100*distant, left, leftByLoad)
	}
	fmt.Print(strings.ReplaceAll(table.String(), "+NaN", "unknown")) // a benchmark's log is cut at ten lines
}
