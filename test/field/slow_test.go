//go:build release

package field

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"mcrd/test/testbed"
)

func TestSoleRelayReturnsAfterHalfAMinute(t *testing.T) { testRelayReturns(t, 30*time.Second) }

func TestChainOfFiftyNeedsAWiderDiameter(t *testing.T) {
	names := make([]string, 50)
	for i := range names {
		names[i] = fmt.Sprint("n", i+1)
	}
	mesh := testbed.Build(t, testbed.Channel{Links: strings.Join(names, "-"), NoMonitors: true})
	first, last := mesh.Node("n1"), mesh.Node("n50")
	trace := func() (string, error) {
		out, err := first.McrdCommand("trace", "--socket", first.File("sock"), last.Addr().String()).CombinedOutput()
		return string(out), err
	}

	mesh.Start()
	if out, err := trace(); err == nil || !strings.Contains(out, "more than net_diameter = 35 hops away") {
		t.Errorf("by default, the trace gave %v:\n%s", err, out)
	}
	mesh.Stop()

	mesh.Start("--set=net_diameter=49")
	t.Logf("the first ping took %v", first.MustPing(last))
	mesh.AwaitPath(strings.Join(names, "-"))
	if out, err := trace(); err != nil || !strings.Contains(out, "\n49 ") {
		t.Errorf("with the diameter raised, the trace gave %v:\n%s", err, out)
	}
}
