package sim_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"mcrd/test/ns3"
	"mcrd/test/testenv"
)

// radioOf is the scenario's table for one of ns-3's radios.
func radioOf(r ns3.Radio) string {
	threshold := `"off"`
	if r.RTS {
		threshold = "0"
	}
	return fmt.Sprintf("radio = {standard = '802.11%s', mcs = %d, width = %d, streams = %d, rts_threshold = %s}\n",
		r.Standard, r.MCS, r.Width, r.Streams, threshold)
}

// The medium's own test has all of ns-3's cells. This plays a few from a scenario, with its flows and fq_codel.
func TestSaturatedCellsAgreeWithNS3(t *testing.T) {
	const packets = 100_000
	results, err := ns3.ReadResults(testenv.Data(t, "ns3"))
	testenv.Must(t, err)
	for i, r := range results {
		if r.Set != ns3.Tuning || i%7 != 3 {
			continue
		}
		capacity := r.Goodput / (8e-6 * float64(r.Payload)) // in packets a second
		var positions, flows strings.Builder
		for i := range r.Senders {
			y, x := math.Sincos(2 * math.Pi * float64(i) / float64(r.Senders))
			fmt.Fprintf(&positions, ", [%f, %f]", 10+r.Radius*x, 10+r.Radius*y)
			fmt.Fprintf(&flows, "{src = %d, dst = 0, rate = %f, size = %d},", i+1, 1.5*capacity/float64(r.Senders), r.Payload)
		}
		text := radioOf(r.Radio) + fmt.Sprintf("duration = '%fs'\nnodes = {positions = [[10, 10]%s]}\nflow = [%s]",
			1+packets/capacity, &positions, &flows)
		if got := play(t, parse(t, text, 1), "static", 1).GoodputKbps / 1000; math.Abs(got/r.Goodput-1) > 0.05 {
			t.Errorf("%v: %.2f Mb/s, and ns-3 has %.2f", r.Cell, got, r.Goodput)
		}
	}
}

// BenchmarkAgainstNS3 runs one 802.11n mesh in both, setting it up included. ns-3 writes no trace.
func BenchmarkAgainstNS3(b *testing.B) {
	programs, err := ns3.Build(b.Context(), b.TempDir())
	testenv.Must(b, err)
	mesh := ns3.Mesh{
		Radio: ns3.Radio{Standard: "n", MCS: 3, Width: 20, Streams: 1},
		Side:  7, Spacing: 200, Flows: 7, Rate: 20, Payload: 1000, Duration: 30 * time.Second,
	}
	var text strings.Builder
	fmt.Fprintf(&text, "%sduration = '%v'\nnodes = {layout = 'grid', rows = %d, columns = %[3]d, spacing = %d}\n",
		radioOf(mesh.Radio), mesh.Duration, mesh.Side, mesh.Spacing)
	for i := range mesh.Flows {
		fmt.Fprintf(&text, "[[flow]]\nsrc = %d\ndst = %d\nrate = %d\nsize = %d\nstart = '%dms'\n",
			i, mesh.Side*mesh.Side-1-i, mesh.Rate, mesh.Payload, 1000+100*i)
	}
	var ours, theirs time.Duration
	for b.Loop() {
		delivered, cost, err := mesh.Play(b.Context(), programs)
		testenv.Must(b, err)
		theirs += cost
		b.ReportMetric(float64(delivered), "ns3-delivered")
		ours += cpuTime(b, func() {
			b.ReportMetric(float64(play(b, parse(b, text.String(), 1), "aodv", 1).Delivered), "mcrd-delivered")
		})
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(ours.Seconds()/float64(b.N), "mcrd-cpu-s")
	b.ReportMetric(theirs.Seconds()/float64(b.N), "ns3-cpu-s")
	b.ReportMetric(float64(theirs)/float64(ours), "times-less")
}
