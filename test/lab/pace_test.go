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
