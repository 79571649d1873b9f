package sim_test

import (
	"fmt"
	"math"
	"runtime"
	"runtime/debug"
	"syscall"
	"testing"
	"time"

	"mcrd/test/testenv"
)

// cpuTime is what f costs this process, the garbage collector included.
func cpuTime(b *testing.B, f func()) time.Duration {
	used := func() time.Duration {
		var usage syscall.Rusage
		if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
			b.Fatal(err)
		}
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	debug.FreeOSMemory() // so that every run pays for its own pages
	before := used()
	f()
	return used() - before
}

// BenchmarkAgainstNS2 runs one scenario in both, reading it included. ns-2 writes no trace,
// so it produces no figures, and is at its fastest.
func BenchmarkAgainstNS2(b *testing.B) {
	testenv.Tool(b, "ns")
	r := references(b, "aodv", "mobile-20")[0].Run
	var ours, theirs time.Duration
	for b.Loop() {
		ns := r.Command(b.Context(), testenv.Data(b, "ns2"))
		if out, err := ns.CombinedOutput(); err != nil {
			b.Fatalf("%v: %s", err, out)
		}
		theirs += ns.ProcessState.UserTime() + ns.ProcessState.SystemTime()
		ours += cpuTime(b, func() { play(b, worldOf(b, r), "aodv", 1) })
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(ours.Seconds()/float64(b.N), "mcrd-cpu-s")
	b.ReportMetric(theirs.Seconds()/float64(b.N), "ns2-cpu-s")
	b.ReportMetric(float64(theirs)/float64(ours), "times-less")
}

// BenchmarkMobile is the same scenario alone, for profiling.
func BenchmarkMobile(b *testing.B) {
	w := worldOf(b, references(b, "aodv", "mobile-20")[0].Run)
	for b.Loop() {
		play(b, w, "aodv", 1)
	}
}

// BenchmarkScaling compares 1,000 nodes with 100, at 50 to the square kilometre, with one
// flow of up to 500 m for every ten nodes.
func BenchmarkScaling(b *testing.B) {
	for _, speed := range []int{0, 5} {
		b.Run(fmt.Sprint(speed, "mps"), func(b *testing.B) {
			cost := map[int]time.Duration{}
			for seed := uint64(1); b.Loop(); seed++ {
				for _, nodes := range []int{100, 1000} {
					text := fmt.Sprintf(`duration = "100s"
						nodes = {layout = "random", count = %d, area = [%[2]f, %[2]f], max_speed = %d}
						traffic = {flows = %d, max_distance = 500, start_window = "10s"}`,
						nodes, 1000*math.Sqrt(float64(nodes)/50), speed, nodes/10)
					cost[nodes] += cpuTime(b, func() { play(b, parse(b, text, seed), "aodv", seed) })
				}
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(cost[1000].Seconds()/float64(b.N), "cpu-s")
			b.ReportMetric(float64(cost[1000])/float64(cost[100]), "times-100-nodes")
			b.ReportMetric(float64(memory.Sys)/1e6, "MB")
		})
	}
}
