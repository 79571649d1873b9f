package lab

import (
	"syscall"
	"testing"
	"time"

	"mcrd/internal/research/lab"
	"mcrd/test/testenv"
)

func processorTime(t testing.TB, who int) time.Duration {
	t.Helper()
	var usage syscall.Rusage
	testenv.Must(t, syscall.Getrusage(who, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func BenchmarkPace(b *testing.B) {
	s := load(b, "testdata/grid25.toml")
	medium, daemons := processorTime(b, syscall.RUSAGE_SELF), processorTime(b, syscall.RUSAGE_CHILDREN)
	var total lab.Pace
	var played time.Duration
	for b.Loop() {
		l := start(b, s, lab.Options{Protocol: "mcr"})
		run, err := l.Wait()
		testenv.Must(b, err)
		p := l.Pace()
		total = lab.Pace{Behind: total.Behind + p.Behind, Worst: max(total.Worst, p.Worst), Lag: total.Lag + p.Lag, Steps: total.Steps + p.Steps}
		played += l.Now()
		b.ReportMetric(run.NodeLoad[12], "centre-load")
	}
	b.ReportMetric(100*total.Behind.Seconds()/played.Seconds(), "behind-%")
	b.ReportMetric(float64(total.Lag.Microseconds())/float64(total.Steps), "mean-lag-µs")
	b.ReportMetric(float64(total.Worst.Milliseconds()), "worst-lag-ms")
	b.ReportMetric((processorTime(b, syscall.RUSAGE_SELF)-medium).Seconds()/played.Seconds(), "lab-cores")
	b.ReportMetric((processorTime(b, syscall.RUSAGE_CHILDREN)-daemons).Seconds()/played.Seconds(), "daemon-cores")
}

func TestTwentyFiveNodesKeepRealTime(t *testing.T) {
	l := start(t, load(t, "testdata/grid25.toml", "duration=5s"), lab.Options{Protocol: "mcr"})
	before := processorTime(t, syscall.RUSAGE_SELF)
	run, err := l.Wait()
	testenv.Must(t, err)
	// Lag depends on what else the machine runs. The medium has one lock, so its own limit is one core.
	if used := processorTime(t, syscall.RUSAGE_SELF) - before; used > l.Now() {
		t.Errorf("the medium took %v of processor time to play %v", used, l.Now())
	}
	if run.Delivered == 0 || run.NodeLoad[12] < 0.4 {
		t.Errorf("the channel was not busy: %d packets arrived, and the centre's load was %.2f", run.Delivered, run.NodeLoad[12])
	}
}
