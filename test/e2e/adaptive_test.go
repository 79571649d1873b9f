package e2e

import (
	"testing"
	"time"

	"mcrd/test/testbed"
)

func TestAdaptiveLeavesARelayThatBecomesBusy(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-busy-z a-p-q-z")
	mesh.Start("--protocol", "adaptive")
	streams := converse(mesh.Node("a"), mesh.Node("z"))
	mesh.AwaitPath("a-busy-z", "z-busy-a")
	expectHops(t, streams, 100, 2)

	mesh.Node("busy").Monitor().Congest(0.7)
	began := time.Now()
	mesh.AwaitPath("a-p-q-z", "z-q-p-a")
	took := time.Since(began)
	t.Logf("both directions had left %v after the load began", took)
	if took > 5*time.Second {
		t.Error("want it within 5 s")
	}
	expectHops(t, streams, 500, 3)
	expectNoLoss(t, streams)
}
