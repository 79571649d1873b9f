package field

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

func TestRestartCostsUnderTwoSeconds(t *testing.T) {
	type restart struct {
		end                 func(*testbed.Daemon)
		withKey, losesState bool
	}
	each(t, map[string]restart{
		"stopped":               {end: (*testbed.Daemon).Stop},
		"killed, with a key":    {end: (*testbed.Daemon).Kill, withKey: true},
		"killed, with no state": {end: (*testbed.Daemon).Kill, losesState: true},
	}, func(t *testing.T, r restart) {
		mesh := testbed.New(t, "a-b-c-z")
		var flags []string
		if r.withKey {
			flags = append(flags, keyFlag(t, mesh.Node("a")))
		}
		mesh.Start(flags...)
		streams := converse(mesh.Node("a"), mesh.Node("z"))

		for _, node := range []*testbed.Node{mesh.Node("b"), mesh.Node("a")} {
			r.end(node.Daemon)
			if r.losesState {
				testenv.Must(t, os.RemoveAll(node.File("state")))
			}
			node.Start(flags...)
			streams.await(150)
			expectAtMost(t, recovery, "the longest outage up to the restart of "+node.Name, streams.longestGap())
		}
		expectNoConflict(t, mesh.Node("a"), mesh.Node("b"))
	})
}

func TestSecondDaemonIsRefusedAndTheFirstUnharmed(t *testing.T) {
	each(t, families(), func(t *testing.T, prefixes []string) {
		mesh := testbed.Build(t, testbed.Channel{Links: "a-relay-z", Prefixes: prefixes})
		relay := mesh.Node("relay")
		mesh.Start()
		streams := converse(mesh.Node("a"), mesh.Node("z"))
		state := func() []string {
			// What is left out changes with the traffic.
			lines := slices.DeleteFunc(relay.KernelState(), func(line string) bool { return strings.Contains(line, "expires") })
			return append(lines, relay.Run("grep -r . "+relay.File("state")))
		}
		before := state()

		for _, own := range [][2]string{{"sock", "state"}, {"sock2", "state"}, {"sock", "state2"}, {"sock2", "state2"}} {
			second := relay.McrdCommand("run", "--interface=wlan0", "--socket", relay.File(own[0]), "--state-dir", relay.File(own[1]))
			limit := time.AfterFunc(testbed.Patience, func() { _ = second.Process.Kill() })
			out, _ := second.CombinedOutput()
			limit.Stop()
			if code := second.ProcessState.ExitCode(); code != 1 || !strings.Contains(string(out), "already running") {
				t.Errorf("with %v the second daemon exited with %d and said: %s", own, code, out)
			}
		}

		if diff := cmp.Diff(before, state()); diff != "" {
			t.Errorf("the second daemon changed the system (-before +after):\n%s", diff)
		}
		for _, name := range []string{"sock2", "state2"} {
			if _, err := os.Lstat(relay.File(name)); err == nil {
				t.Errorf("the second daemon left %s", name)
			}
		}
		if rebuilds := relay.Daemon.WholeStatus().Counters["ruleset_rebuilds"]; rebuilds > 0 {
			t.Errorf("the first daemon had to rebuild its table %d times", rebuilds)
		}
		streams.expectNoLoss(t)
	})
}
