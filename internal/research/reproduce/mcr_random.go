package reproduce

import (
	"strconv"
	"time"

	"mcrd/internal/research/world"
)

// mcrRandom is what both halves of figures 11-13 share.
func mcrRandom(axis string) (s study, withoutAHR protocol) {
	aodv, lbar, mcr := mcrRivals()
	withoutAHR = protocol{"MCR without AHR", "mcr", set("repair", "next-hop")}
	return study{scenario: "mcr-random", axis: axis, protocols: []protocol{aodv, lbar, withoutAHR, mcr}}, withoutAHR
}

// randomPoint has sources as §5.3.2 draws them: a rate from 1 to twice the mean, a size from 512
// to 1024 bytes, and 600 s at most. Every time in Table III is divided by the same factor, which
// keeps the flows' overlap, and so the load, and brings the run down to minutes.
func randomPoint(label, sources, meanRate int, quick bool) point {
	second := time.Second / 5
	if quick {
		second /= 2
	}
	length := 600 * second
	changes := set("traffic.flows", strconv.Itoa(sources),
		"duration", (1700 * second).String(), "traffic.start_window", (1500 * second).String())
	return point{label: strconv.Itoa(label), changes: changes, flows: func(seed uint64, flows []world.Flow) []world.Flow {
		random := seeded(seed)
		for i := range flows {
			f := &flows[i]
			f.Rate = float64(1 + random.IntN(2*meanRate))
			f.Size = 512 + random.IntN(513)
			f.Stop = min(f.Stop, f.Start+length)
		}
		return flows
	}}
}

func randomTables(r results, half string) []Table {
	return []Table{
		r.table("Figure 11"+half+": delivery on random layouts (%)", deliveryPercent()),
		r.table("Figure 12"+half+": delay on random layouts (ms)", delayMs()),
		r.table("Figure 13"+half+": control packets on random layouts", controlPackets()),
	}
}

func mcrSources(quick bool) study {
	aodv, lbar, mcr := mcrRivals()
	s, withoutAHR := mcrRandom("sources")
	counts := []int{10, 20, 30}
	if quick {
		counts = []int{30}
	}
	for _, n := range counts {
		s.points = append(s.points, randomPoint(n, n, 10, quick))
	}
	s.read = func(r results) ([]Claim, []Table) {
		delivery := deliveryPercent()
		return []Claim{
			claim("fig. 11", "30 sources: MCR's delivery over AODV's (points)", about(10), r.at("30").excess(delivery, mcr, aodv)),
			claim("fig. 11", "30 sources: MCR's delivery over LBAR's (points)", about(5), r.at("30").excess(delivery, mcr, lbar)),
			claim("fig. 11", "30 sources: delivery gained by AHR (points)", above(0), r.at("30").excess(delivery, mcr, withoutAHR)),
			claim("fig. 12", "30 sources: MCR's delay under AODV's (ms)", about(2000), r.at("30").excess(delayMs(), aodv, mcr)),
			claim("fig. 12", "30 sources: MCR's delay under LBAR's (ms)", about(500), r.at("30").excess(delayMs(), lbar, mcr)),
			claim("fig. 13", "30 sources: MCR's overhead over AODV's (orders)", above(0), r.at("30").excess(controlOrders(), mcr, aodv)),
		}, randomTables(r, "a")
	}
	return s
}

func mcrRates(quick bool) study {
	_, lbar, mcr := mcrRivals()
	s, _ := mcrRandom("mean packets/s")
	rates := []int{5, 15}
	if quick {
		rates = []int{5}
	}
	for _, rate := range rates {
		s.points = append(s.points, randomPoint(rate, 20, rate, quick))
	}
	s.read = func(r results) ([]Claim, []Table) {
		return []Claim{
			claim("fig. 13", "20 sources at 5: LBAR's overhead over MCR's (orders)", about(1.5), r.at("5").excess(controlOrders(), lbar, mcr)),
		}, randomTables(r, "b")
	}
	return s
}
