package daemon

import (
	"runtime/debug"
	"testing"
)

func TestCollectorIsTunedUnlessGOGCIsSet(t *testing.T) {
	const atStart = 200
	defer debug.SetGCPercent(debug.SetGCPercent(atStart))
	for variable, want := range map[string]int{"": busyGCPercent, "200": atStart} {
		t.Setenv("GOGC", variable)
		(&thrift{idle: true}).setIdle(false)
		if got := debug.SetGCPercent(atStart); got != want {
			t.Errorf("with GOGC=%q the collector runs at %d%%, want %d%%", variable, got, want)
		}
	}
}
