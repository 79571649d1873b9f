package sim_test

import (
	"math"
	"testing"

	"mcrd/internal/config/settings"
	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/world"
	"mcrd/test/ns2"
	"mcrd/test/testenv"
)

// A gap is how far a figure of mcrd's lies above ns-2's, as it was measured. A run repeats exactly, so
// the margin is only for a change or a processor that shuffles the random numbers, as another seed would.
// It is a little more than the most by which four other sets of seeds moved the gap.
type gap struct{ measured, margin float64 }

// An agreement has the gaps of one case, in per cent of ns-2's figure, but delivery in points.
// One that is left out is not checked. docs/measurements.md gives the causes.
type agreement struct {
	protocol, name                    string
	delivery, goodput, delay, control gap
}

func TestNS2(t *testing.T) {
	for _, want := range []agreement{
		// mcrd sends 30 more bytes of headers.
		{protocol: "static", name: "cell-1-rts", goodput: gap{-2.4, 0.1}, delay: gap{+4.7, 0.2}},
		{protocol: "static", name: "cell-2-rts", goodput: gap{-2.4, 0.2}, delay: gap{+4.5, 0.3}},
		{protocol: "static", name: "cell-5-rts", goodput: gap{-2.2, 0.2}, delay: gap{+4.2, 0.3}},
		{protocol: "static", name: "cell-10-rts", goodput: gap{-1.4, 0.2}, delay: gap{+3.8, 0.5}},
		{protocol: "static", name: "cell-1-basic", goodput: gap{-2.6, 0.1}, delay: gap{+5.0, 0.2}},
		{protocol: "static", name: "cell-2-basic", goodput: gap{-2.1, 0.8}, delay: gap{+4.2, 1}},
		{protocol: "static", name: "cell-5-basic", goodput: gap{-2.2, 0.8}, delay: gap{+4.3, 1}},
		{protocol: "static", name: "cell-10-basic", goodput: gap{-1.5, 0.8}, delay: gap{+3.8, 1}},

		{protocol: "aodv", name: "chain-10", delivery: gap{0, 0.1}, delay: gap{+3.3, 0.5}},
		{protocol: "aodv", name: "chain-30", delivery: gap{0, 0.1}, delay: gap{+6.1, 1}},
		{protocol: "aodv", name: "chain-60", goodput: gap{-0.2, 4}, delay: gap{+3.8, 10}, control: gap{-4.1, 12}},
		{protocol: "aodv", name: "chain-100", goodput: gap{-0.5, 3}, delay: gap{+11.8, 5}, control: gap{-4.5, 14}},
		{protocol: "aodv", name: "mobile-10", delivery: gap{-1.5, 0.4}, delay: gap{-58, 5}, control: gap{-13, 6}},
		{protocol: "aodv", name: "mobile-20", delivery: gap{+0.5, 0.9}, delay: gap{-67, 5}, control: gap{-22, 6}},
		{protocol: "aodv", name: "mobile-30", delivery: gap{+0.8, 0.9}, delay: gap{-28, 6}, control: gap{+4.5, 3}},

		// From here on the two do not agree, but for DSR's delivery at 10 flows. The bounds keep the gaps as they are known.
		{protocol: "dsr", name: "mobile-10", delivery: gap{-0.6, 0.4}, control: gap{-44, 6}},
		{protocol: "dsr", name: "mobile-20", delivery: gap{+20.4, 1.2}, control: gap{-69, 3}},
		{protocol: "dsr", name: "mobile-30", delivery: gap{+20.3, 1.5}, control: gap{-66, 3}},
		{protocol: "dsdv", name: "mobile-10", delivery: gap{-8.0, 1.5}, control: gap{+134, 3}},
		{protocol: "dsdv", name: "mobile-20", delivery: gap{-7.4, 1.5}, control: gap{+130, 3}},
		{protocol: "dsdv", name: "mobile-30", delivery: gap{-5.7, 1.5}, control: gap{+121, 3}},
	} {
		t.Run(want.protocol+"/"+want.name, func(t *testing.T) {
			t.Parallel()
			want.check(t, compare(t, want.protocol, want.name))
		})
	}
}

// ns-2's DSDV issues sequence numbers more often, and that is why it delivers more.
func TestNS2DSDVGapClosesWithFresherRoutes(t *testing.T) {
	t.Parallel()
	c := compare(t, "dsdv", "mobile-10", settings.Setting{Key: "update_interval", Value: "10s"})
	agreement{delivery: gap{-1.3, 1.5}}.check(t, c)
	for _, run := range c.runs {
		if stale := run.Drops[outcome.RetryLimit]; stale < run.Drops.Total()*9/10 {
			t.Errorf("want most losses at next hops that have left, got %v", run.Drops)
		}
	}
}

// A pair is the mean of one figure here and in ns-2.
type pair struct{ ours, theirs float64 }

func (p pair) percent() float64 { return 100 * (p.ours/p.theirs - 1) }

type comparison struct {
	delivery, goodput, delay, control pair
	runs                              []outcome.Run
}

func (a agreement) check(t *testing.T, c comparison) {
	t.Helper()
	for _, figure := range []struct {
		name string
		pair
		got  float64
		want gap
	}{
		{"delivery, %", c.delivery, c.delivery.ours - c.delivery.theirs, a.delivery},
		{"goodput, kb/s", c.goodput, c.goodput.percent(), a.goodput},
		{"delay, ms", c.delay, c.delay.percent(), a.delay},
		{"control packets", c.control, c.control.percent(), a.control},
	} {
		t.Logf("%s: %.1f (ns-2 %.1f), a gap of %+.2f", figure.name, figure.ours, figure.theirs, figure.got)
		if within := math.Abs(figure.got-figure.want.measured) <= figure.want.margin; !within && figure.want != (gap{}) {
			t.Errorf("%s: want a gap of %+v ± %v", figure.name, figure.want.measured, figure.want.margin)
		}
	}
}

// compare plays each of ns-2's runs of a case.
func compare(t *testing.T, protocol, name string, changes ...settings.Setting) (c comparison) {
	t.Helper()
	rows := references(t, protocol, name)
	add := func(p *pair, ours, theirs float64) {
		p.ours += ours / float64(len(rows))
		p.theirs += theirs / float64(len(rows))
	}
	for _, r := range rows {
		w := worldOf(t, r.Run)
		w.Settings = changes
		run := play(t, w, protocol, r.Seed)
		add(&c.delivery, 100*run.Delivery, 100*float64(r.Delivered)/float64(r.Sent))
		add(&c.goodput, run.GoodputKbps, run.GoodputKbps*float64(r.Delivered)/float64(run.Delivered)) // all payloads are of one size
		add(&c.delay, run.DelayMs, 1000*r.Delay.Seconds())
		add(&c.control, float64(run.ControlPackets), float64(r.ControlPackets))
		c.runs = append(c.runs, run)
	}
	return c
}

// references returns ns-2's results for a case.
func references(tb testing.TB, protocol, name string) (found []ns2.Result) {
	tb.Helper()
	results, err := ns2.ReadResults(testenv.Data(tb, "ns2"))
	testenv.Must(tb, err)
	for _, r := range results {
		if r.Protocol == protocol && r.Case == name {
			found = append(found, r)
		}
	}
	if len(found) == 0 {
		tb.Fatalf("ns-2 has no run of %s under %s", name, protocol)
	}
	return found
}

func worldOf(tb testing.TB, r ns2.Run) world.World {
	tb.Helper()
	s, err := scenario.Load(testenv.Data(tb, "ns2", r.Scenario))
	testenv.Must(tb, err)
	return s.World(r.Seed)
}
