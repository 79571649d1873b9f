package lab

import (
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"mcrd/internal/research/lab"
	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim/outcome"
	"mcrd/test/testenv"
)

// markingEffect plays cubic over three hops with marking and without. Queueing delay is what a
// segment's delay adds to that of lone packets of its size.
func markingEffect(t testing.TB, seed uint64, sets ...string) (queueing, goodput float64) {
	t.Helper()
	with := func(more ...string) *scenario.Scenario {
		return load(t, "testdata/cubic.toml", append(more, sets...)...)
	}
	run := func(ecn string) outcome.Run {
		return play(t, with("ecn="+ecn), lab.Options{Protocol: "adaptive", Seed: seed})
	}
	bare := simulate(t, with("flow.0.kind=cbr", "flow.0.rate=5"), "static")[0].DelayMs
	off, on := run("false"), run("true")
	t.Logf("queueing delay %.0f ms unmarked and %.0f ms marked; goodput %.0f and %.0f kb/s",
		off.DelayMs-bare, on.DelayMs-bare, off.GoodputKbps, on.GoodputKbps)
	return (on.DelayMs - bare) / (off.DelayMs - bare), on.GoodputKbps / off.GoodputKbps
}

// tcpCounter reads one of a node's extended TCP counters.
func tcpCounter(t *testing.T, l *lab.Lab, node int, name string) int {
	t.Helper()
	var text []byte
	testenv.Must(t, l.Box(node).Do(func() (err error) { text, err = os.ReadFile("/proc/thread-self/net/netstat"); return err }))
	lines := strings.Split(string(text), "\n") // TcpExt's names, and then its values
	column := slices.Index(strings.Fields(lines[0]), name)
	if column < 0 {
		t.Fatalf("the kernel has no counter %s", name)
	}
	n, err := strconv.Atoi(strings.Fields(lines[1])[column])
	testenv.Must(t, err)
	return n
}

func TestMarksComeBackToTheKernelsTCP(t *testing.T) {
	t.Parallel()
	l := start(t, load(t, "testdata/cubic.toml", "radio.data_rate=2"), lab.Options{Protocol: "adaptive"})
	waitFor(t, "the sender to hear of a mark", func() bool { return tcpCounter(t, l, 0, "TCPDeliveredCE") > 0 })
}

func BenchmarkMarking(b *testing.B) {
	cases := [][]string{{"radio.data_rate=2"}, {"radio.data_rate=11"}}
	for _, queue := range []string{"fq_codel", "fifo"} {
		for _, hops := range []string{"1", "3"} {
			cases = append(cases, []string{
				"radio.standard=802.11n", "radio.mcs=7", "radio.driver=ath9k", "radio.queue_discipline=" + queue, "flow.0.dst=" + hops,
			})
		}
	}
	for _, sets := range cases {
		b.Run(strings.Join(sets, ","), func(b *testing.B) {
			most, least := 0.0, math.Inf(1)
			for seed := uint64(1); b.Loop(); seed++ {
				queueing, goodput := markingEffect(b, seed, sets...)
				most, least = max(most, queueing), min(least, goodput)
			}
			b.ReportMetric(most, "queueing-left")
			b.ReportMetric(least, "goodput-kept")
		})
	}
}
