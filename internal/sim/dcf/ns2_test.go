package dcf_test

import (
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"mcrd/internal/sim/dcf"
	"mcrd/internal/sim/motion"
	"mcrd/internal/testenv"
)

// cellGoodput is the payload in kb/s that saturated pairs deliver in ns-2's cell: senders on
// a circle of 10 m, and their receivers on one of 0.5 m.
func cellGoodput(t *testing.T, pairs, rtsThreshold int, seed uint64) float64 {
	const payload, headers, duration = 1024, 28, time.Minute
	var tracks []motion.Track
	for i := range pairs {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(pairs))
		tracks = append(tracks, motion.Fixed(motion.Point{X: 10 * cos, Y: 10 * sin}), motion.Fixed(motion.Point{X: cos / 2, Y: sin / 2}))
	}
	cfg := dcf.DefaultConfig()
	cfg.DataRate, cfg.RTSThreshold = dcf.Mbps, rtsThreshold
	n := newNet(t, cfg, tracks, seed)
	for i := range pairs {
		n.saturate(2*i, 2*i+1, payload+headers)
	}
	n.RunUntil(duration)
	return float64(len(n.received)) * payload * 8 / 1000 / duration.Seconds()
}

func TestCellGoodputMatchesNS2(t *testing.T) {
	table, err := os.ReadFile(testenv.Shared(t, "ns2", "results.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	for _, pairs := range []int{1, 2, 5, 10} {
		for _, threshold := range []int{0, 3000} {
			const flowsColumn, thresholdColumn, goodputColumn = 4, 8, 20
			var theirs, ours, runs float64
			for line := range strings.Lines(string(table)) {
				row := strings.Split(line, "\t")
				if len(row) <= goodputColumn || row[flowsColumn] != fmt.Sprintf("scenarios/cell-n%d.flows", pairs) || row[thresholdColumn] != strconv.Itoa(threshold) {
					continue
				}
				goodput, err := strconv.ParseFloat(row[goodputColumn], 64)
				if err != nil {
					t.Fatal(err)
				}
				runs++
				theirs += goodput
				ours += cellGoodput(t, pairs, threshold, uint64(runs))
			}
			gap := 100 * (ours/theirs - 1)
			t.Logf("%2d pairs, RTS threshold %4d: %.0f kb/s, ns-2 %.0f (%+.1f%%)", pairs, threshold, ours/runs, theirs/runs, gap)
			if !(math.Abs(gap) <= 3) {
				t.Error("the gap is over 3%")
			}
		}
	}
}
