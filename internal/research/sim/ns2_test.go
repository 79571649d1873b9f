package sim_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"mcrd/internal/research/world"
	"mcrd/test/testenv"
)

// A reference is a row of ns-2's results, by column.
type reference map[string]string

func (r reference) number(column string) float64 {
	v, err := strconv.ParseFloat(r[column], 64)
	if err != nil {
		panic(err)
	}
	return v
}

// references returns ns-2's runs of one case at full length.
func references(tb testing.TB, protocol, flows, rtsThreshold string) []reference {
	f, err := os.Open(testenv.Shared(tb, "ns2/results.tsv"))
	if err != nil {
		tb.Fatal(err)
	}
	defer f.Close()
	reader := csv.NewReader(f)
	reader.Comma = '\t'
	rows, err := reader.ReadAll()
	if err != nil {
		tb.Fatal(err)
	}
	var found []reference
	for _, row := range rows[1:] {
		r := reference{}
		for i, column := range rows[0] {
			r[column] = row[i]
		}
		if r["protocol"] == protocol && r["flows"] == "scenarios/"+flows+".flows" && r["rts_threshold"] == rtsThreshold &&
			r["status"] == "ok" && r.number("duration_s") > 30 {
			found = append(found, r)
		}
	}
	if len(found) == 0 {
		tb.Fatalf("ns-2 has no %s run of %s", protocol, flows)
	}
	return found
}

// world is the scenario that ns-2 ran.
func (r reference) world(tb testing.TB) world.World {
	folder := testenv.Shared(tb, "ns2")
	return parse(tb, fmt.Sprintf(`duration = "%ss"
		radio = {data_rate = %v, basic_rate = %v, rts_threshold = %s, range = %s, carrier_sense_range = %s, queue = %s}
		nodes.movement = %q
		traffic.file = %q`,
		r["duration_s"], r.number("data_bps")/1e6, r.number("basic_bps")/1e6, r["rts_threshold"], r["rx_m"], r["cs_m"], r["queue"],
		filepath.Join(folder, r["moves"]), filepath.Join(folder, r["flows"])), 1)
}

// A pair is one figure's mean in ns-2 and here.
type pair struct{ theirs, ours float64 }

func (p pair) String() string { return fmt.Sprintf("%.1f (ns-2 %.1f)", p.ours, p.theirs) }

func (p pair) wantWithinPercent(t *testing.T, percent float64) {
	t.Helper()
	p.wantWithin(t, p.theirs*percent/100)
}

func (p pair) wantWithin(t *testing.T, gap float64) {
	t.Helper()
	if math.Abs(p.ours-p.theirs) > gap {
		t.Errorf("got %v, want it within %.1f", p, gap)
	}
}

type comparison struct{ delivery, delay, goodput, control pair }

// compare plays a case once for each of ns-2's runs of it, with that run's seed.
func compare(t *testing.T, protocol string, rows []reference) (c comparison) {
	t.Parallel()
	for _, r := range rows {
		run := play(t, r.world(t), protocol, uint64(r.number("seed")))
		add := func(p *pair, theirs, ours float64) {
			p.theirs += theirs / float64(len(rows))
			p.ours += ours / float64(len(rows))
		}
		add(&c.delivery, 100*r.number("pdr"), 100*run.Delivery)
		add(&c.delay, r.number("delay_ms"), run.DelayMs)
		add(&c.goodput, r.number("goodput_kbps"), run.GoodputKbps)
		add(&c.control, r.number("routing_tx"), float64(run.ControlPackets))
	}
	t.Logf("delivery %v, delay %v, goodput %v, control %v", c.delivery, c.delay, c.goodput, c.control)
	return c
}

func TestNS2Cell(t *testing.T) {
	for _, pairs := range []string{"1", "2", "5", "10"} {
		for _, threshold := range []string{"0", "3000"} {
			t.Run(pairs+"-pairs/rts-"+threshold, func(t *testing.T) {
				compare(t, "static", references(t, "DumbAgent", "cell-n"+pairs, threshold)).goodput.wantWithinPercent(t, 3)
			})
		}
	}
}

func TestNS2Chain(t *testing.T) {
	for _, rate := range []int{10, 30, 60, 100} {
		t.Run(strconv.Itoa(rate), func(t *testing.T) {
			c := compare(t, "aodv", references(t, "AODV", fmt.Sprint("chain-r", rate), "0"))
			if rate > 30 {
				c.goodput.wantWithinPercent(t, 20)
				return
			}
			c.delivery.wantWithin(t, 0.1) // the last packet may still be on its way
			c.delay.wantWithinPercent(t, 20)
		})
	}
}

func TestNS2Mobile(t *testing.T) {
	for name := range strings.FieldsSeq("s1-f10 s2-f10 s1-f20 s2-f20 s1-f30 s2-f30") {
		t.Run(name, func(t *testing.T) {
			points := 5.0
			if strings.HasSuffix(name, "30") {
				points = 15
			}
			compare(t, "aodv", references(t, "AODV", "mobile-"+name, "0")).delivery.wantWithin(t, points)
		})
	}
}
