package reproduce

import (
	"fmt"
	"math"

	"mcrd/internal/research/model"
	"mcrd/internal/research/stats"
	"mcrd/internal/research/world"
)

// must unwraps a calculation whose input is a constant of this package.
func must[T model.Solution | int64](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func solve(neighbours int, rate float64) model.Solution {
	return must(model.Solve(model.Cell{Neighbours: neighbours, Rate: rate, Payload: model.PaperPayload}))
}

func mcrWindow() study {
	slots := func(busy float64) float64 {
		return float64(must(model.Accuracy{Busy: busy, Tolerance: model.PaperTolerance, Risk: model.PaperRisk}.Slots()))
	}
	return study{read: func(results) ([]Claim, []Table) {
		t := Table{Title: "Figure 4: the window that measures a load to 4%", Axis: "load", Columns: []string{"slots", "seconds"}}
		for _, busy := range []float64{0.1, 0.3, 0.5, 0.7, 0.9} {
			n := slots(busy)
			t.Rows = append(t.Rows, Row{fmt.Sprint(busy), []Value{calculated(n, 0), calculated(n*model.Slot.Seconds(), 3)}})
		}
		return []Claim{claim("fig. 4", "Slots needed at a load of 0.1", about(1e5), calculated(slots(0.1), 0))}, []Table{t}
	}}
}

func mcrServiceTime() study {
	return study{read: func(results) ([]Claim, []Table) {
		t := Table{Title: "Figure 5: the model's service time (ms)", Axis: "packets/s", Columns: []string{"6 neighbours", "9", "12"}}
		for _, rate := range []float64{2.5, 5, 7.5, 10, 12.5, 15, 20} {
			row := Row{Label: fmt.Sprint(rate)}
			for _, neighbours := range []int{6, 9, 12} {
				row.Values = append(row.Values, calculated(1e3*solve(neighbours, rate).ServiceTime, 1))
			}
			t.Rows = append(t.Rows, row)
		}
		return []Claim{
			claim("fig. 5", "Time of one exchange (s)", exactly(0.0094, 4), calculated(solve(12, 7.5).SuccessTime, 6)),
			claim("fig. 5", "Capacity at 12 neighbours, 7.5 packets/s", exactly(91.07, 2), calculated(solve(12, 7.5).Capacity, 2)),
			claim("fig. 5", "Capacity at 9 neighbours, 10 packets/s", exactly(91.87, 2), calculated(solve(9, 10).Capacity, 2)),
		}, []Table{t}
	}}
}

// mcrCell simulates α+1 pairs, as §5.2 does, beside both readings of the model.
func mcrCell(quick bool) study {
	neighbours, rates := []int{6, 9, 12}, []float64{5, 7.5, 10, 15, 20}
	if quick {
		neighbours, rates = []int{9, 12}, []float64{5, 7.5, 10, 15}
	}
	s := study{scenario: "mcr-cell", axis: "neighbours, packets/s", protocols: []protocol{{"simulator", "static", nil}}}
	var predicted, plainSlot []float64 // the delivery at each point, in percent
	for _, n := range neighbours {
		for _, rate := range rates {
			m := solve(n, rate)
			predicted, plainSlot = append(predicted, 100*m.Delivery), append(plainSlot, 100*m.PlainSlotDelivery)
			s.points = append(s.points, point{
				label: fmt.Sprint(n, ", ", rate), changes: set("traffic.rate", fmt.Sprint(rate)),
				flows: func(_ uint64, flows []world.Flow) []world.Flow { return flows[:n+1] },
			})
		}
	}
	s.read = func(r results) ([]Claim, []Table) {
		t := r.table("Figure 6: delivery in one cell (%)", deliveryPercent())
		t.Columns = append(t.Columns, "model", "model, plain slot")
		for i := range t.Rows {
			t.Rows[i].Values = append(t.Rows[i].Values, calculated(predicted[i], 1), calculated(plainSlot[i], 1))
		}
		// The paper says only "consistent"; the five points are this package's reading.
		return []Claim{
			claim("fig. 6", "Mean gap from model to simulator (points)", below(5), meanGap(r, predicted)),
			claim("fig. 6", "The same, with the plain slot in eqs. 18-20", below(5), meanGap(r, plainSlot)),
		}, []Table{t}
	}
	return s
}

// meanGap is the distance of simulated from predicted delivery, averaged over the points for each seed.
func meanGap(r results, predicted []float64) Value {
	var gaps []float64
	for i, at := range r.points {
		simulated := r.at(at.label).values(deliveryPercent(), r.protocols[0])
		if gaps == nil {
			gaps = make([]float64, len(simulated))
		}
		for seed, delivery := range simulated {
			gaps[seed] += math.Abs(delivery-predicted[i]) / float64(len(r.points))
		}
	}
	return Value{stats.Mean(gaps), 1}
}
