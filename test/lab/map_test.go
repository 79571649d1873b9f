package lab

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"mcrd/internal/research/lab"
	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim/outcome"
	"mcrd/test/testenv"
)

// pingsOnATriangle sends pings from node 0 to node 2. Their own link barely works, and the one
// from node 2 to the relay has the given delivery.
func pingsOnATriangle(t *testing.T, back float64, retries int) *scenario.Scenario {
	path := filepath.Join(t.TempDir(), "mesh.json")
	testenv.Must(t, os.WriteFile(path, fmt.Appendf(nil, `{"nodes": [{"id": 0}, {"id": 1}, {"id": 2}], "links": [
{"source": 0, "target": 1, "cost": 1}, {"source": 1, "target": 2, "nlq": 1, "lq": %v}, {"source": 0, "target": 2, "nlq": 0, "lq": 0.001}]}`, back), 0o600))
	return parse(t, fmt.Sprintf(`duration = "6s"
radio = {rts_threshold = "off", short_retries = %d}
nodes.topology = %q
flow = [{src = 0, dst = 2, kind = "ping", rate = 50, size = 56, stop = "5s"}]`, retries, path))
}

func TestAnswersToPingsAreLostAsTheMapSays(t *testing.T) {
	t.Parallel()
	mostly(t, func() error {
		f := play(t, pingsOnATriangle(t, 0.5, 1), lab.Options{Protocol: lab.Static}).Flows[0]
		if math.Abs(f.Delivery-0.5) > 0.12 || f.Drops[outcome.RetryLimit] != f.Sent-f.Delivered {
			return fmt.Errorf("want half lost at the retry limit; got %+v", f.Packets)
		}
		return nil
	})
}

func TestDaemonsAnswerPingsOnAMap(t *testing.T) {
	t.Parallel()
	mostly(t, func() error {
		run := play(t, pingsOnATriangle(t, 1, 7), lab.Options{Protocol: "aodv"})
		if f := run.Flows[0]; f.Delivery < 0.95 || run.Loops != 0 || !slices.Equal(mainPath(0, run), []int{0, 1, 2}) {
			return fmt.Errorf("got %+v by %v, with %d loops", f.Packets, f.Paths, run.Loops)
		}
		return nil
	})
}
