package uplink

import (
	"testing"
	"time"
)

// Each character is a second. Its probe is answered at once (y), by two hosts (2), a second late (l) or never (-).
// The verdict is that at the end of the second.
func TestHysteresis(t *testing.T) {
	for name, c := range map[string]struct{ probes, want string }{
		"up at the first answer":        {"-----y", "_____^"},
		"two losses in a row are borne": {"y--y--y", "^^^^^^^"},
		"three are not":                 {"y----", "^^^^_"},
		"five answers bring it back":    {"y---yyyyy", "^^^^____^"},
		"a loss starts the count again": {"y---yyyy-yyyyy", "^^^^_________^"},
		"two hosts make one answer":     {"y---2222", "^^^^____"},
		"a slow line is not a dead one": {"llllllll", "_^^^^^^^"},
	} {
		var k check
		var got string
		now := time.Unix(0, 0)
		for i, fate := range c.probes {
			number, due := k.probe(now)
			if _, again := k.probe(now.Add(probeInterval - 1)); !due || again {
				t.Fatalf("%s: not one probe in second %d", name, i)
			}
			if i > 0 && c.probes[i-1] == 'l' {
				k.answer(number - 1)
			}
			for range map[rune]int{'y': 1, '2': 2}[fate] {
				k.answer(number)
			}
			got += map[bool]string{true: "^", false: "_"}[k.up]
			now = now.Add(probeInterval)
		}
		if got != c.want {
			t.Errorf("%s: %s gave %s, want %s", name, c.probes, got, c.want)
		}
	}
}

func TestAStoppedProcessWakesToAWorkingUplink(t *testing.T) {
	var k check
	now := time.Unix(0, 0)
	number, _ := k.probe(now)
	k.answer(number)
	now = now.Add(time.Minute)
	for range 2 * downAfter {
		k.probe(now)
	}
	if !k.up || k.sent != number+1 {
		t.Errorf("after a minute's stop: %+v", k)
	}
}

func TestAnswersToNoRecentProbeAreIgnored(t *testing.T) {
	var k check
	for i := range 5 {
		k.probe(time.Unix(int64(i), 0))
	}
	k.answer(2)
	k.answer(6)
	if k.up {
		t.Error("an old or an unsent probe brought the check up")
	}
	k.restart(false)
	if k.answer(5); k.up {
		t.Error("a probe from before the restart brought the check up")
	}
}
