package main

import (
	"context"
	"encoding/json"
	"math"
	"strings"
	"testing"
	"time"

	"mcrd/test/testbed"
)

func TestNavWatchesAMonitor(t *testing.T) {
	node := testbed.New(t, "a-b").Node("a")
	monitor := node.Monitor()
	stop := monitor.Congest(0.7)
	watch := func(ctx context.Context, args string) (code int, stdout, stderr string) {
		node.NS.Do(func() { code, stdout, stderr = runNav(ctx, nil, strings.Fields("--monitor "+args)...) })
		return code, stdout, stderr
	}

	code, out, errs := watch(t.Context(), monitor.Name+" --json --interval 500ms --duration 2500ms")
	lines := strings.Split(strings.TrimSpace(out), "\n")
	var last struct {
		RTS int
		NAV float64
	}
	if err := json.Unmarshal([]byte(lines[len(lines)-1]), &last); code != 0 || err != nil || last.RTS < 200 || math.Abs(last.NAV-0.7) > 0.07 {
		t.Errorf("exit %d, want a load of 0.7:\n%s%s", code, out, errs)
	}

	ctx, cancel := context.WithTimeout(t.Context(), 500*time.Millisecond)
	defer cancel()
	if code, out, errs := watch(ctx, monitor.Name+" --interval 100ms --window 100ms"); code != 0 || !strings.Contains(out, "│████") {
		t.Errorf("interrupted: exit %d:\n%s%s", code, out, errs)
	}
	if code, out, errs := watch(t.Context(), monitor.Name+" --csv --duration 10ms"); code != 0 || !strings.HasPrefix(out, "radio,time_s,nav,airtime\n0,0.010,") {
		t.Errorf("CSV: exit %d:\n%s%s", code, out, errs)
	}
	stop()
	if code, _, errs := watch(t.Context(), "lo"); code != 1 || !strings.Contains(errs, "not an 802.11 monitor") {
		t.Errorf("lo: exit %d: %s", code, errs)
	}
}
