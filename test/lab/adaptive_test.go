package lab

import (
	"slices"
	"testing"
	"time"

	"mcrd/internal/research/lab"
)

func TestAdaptiveLeavesARelayThatBecomesBusy(t *testing.T) {
	t.Parallel()
	const relay = 1
	// With so high a threshold no break can end the route, and only the relay's load moves the flow.
	s := load(t, "testdata/late-hot-spot.toml", "duration=60s", "flow.1.start=2s", "flow.2.start=2s", "break_threshold=64")
	l := start(t, s, lab.Options{Protocol: "adaptive"})
	awaitPacket(t, l, "the short path", func(path []int, _ time.Duration) bool { return slices.Contains(path, relay) })
	awaitPacket(t, l, "the way round", func(path []int, _ time.Duration) bool { return !slices.Contains(path, relay) })
}
