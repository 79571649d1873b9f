package maps

import (
	"fmt"
	"os"
	"testing"

	"mcrd/test/testenv"
)

// processorTime is the time of all the machine's processors since it started, in clock ticks.
type processorTime struct{ busy, idle float64 }

func readProcessorTime(t testing.TB) processorTime {
	t.Helper()
	text, err := os.ReadFile("/proc/stat")
	testenv.Must(t, err)
	var user, nice, system, idle, iowait, irq, softirq, steal float64
	_, err = fmt.Sscanf(string(text), "cpu %f %f %f %f %f %f %f %f", &user, &nice, &system, &idle, &iowait, &irq, &softirq, &steal)
	testenv.Must(t, err)
	return processorTime{busy: user + nice + system + irq + softirq + steal, idle: idle + iowait}
}

func (p processorTime) busySince(earlier processorTime) (share float64) {
	busy := p.busy - earlier.busy
	return busy / (busy + p.idle - earlier.idle)
}
