package main

import (
	"math/rand/v2"
	"slices"

	"mcrd/test/ns3"
)

// near is a radius within which all of ns-3's signals are equally strong.
const near = 0.5

// points lists the cells that ns-3 plays.
func points() []ns3.Point {
	var all []ns3.Point
	for _, set := range []struct {
		name  ns3.Set
		cells []ns3.Cell
	}{
		{ns3.Tuning, append(gridCells(), randomCells(1)...)},
		{ns3.Geometry, geometryCells()},
		{ns3.HeldOut, randomCells(2)},
	} {
		for _, c := range set.cells {
			all = append(all, ns3.Point{Set: set.name, Cell: c})
		}
	}
	return all
}

// gridCells have A-MPDUs that are limited by their airtime, their length and the block acknowledgement's window.
func gridCells() (cells []ns3.Cell) {
	for _, c := range []ns3.Cell{
		{Radio: ns3.Radio{Standard: "n", MCS: 0, Width: 20, Streams: 1}, Payload: 1472},
		{Radio: ns3.Radio{Standard: "n", MCS: 7, Width: 20, Streams: 1}, Payload: 1472},
		{Radio: ns3.Radio{Standard: "n", MCS: 2, Width: 40, Streams: 3}, Payload: 200},
		{Radio: ns3.Radio{Standard: "ac", MCS: 9, Width: 80, Streams: 2}, Payload: 1472},
		{Radio: ns3.Radio{Standard: "ac", MCS: 9, Width: 160, Streams: 4}, Payload: 64},
	} {
		c.Radius = near
		for _, c.RTS = range []bool{false, true} {
			for _, c.Senders = range []int{1, 2, 4, 8} {
				cells = append(cells, c)
			}
		}
	}
	return cells
}

// geometryCells are pairs, a wide circle, and senders from 1 to 8 m away.
func geometryCells() (cells []ns3.Cell) {
	for _, c := range []ns3.Cell{{Radius: near, Pairs: true}, {Radius: 5}, {Radius: 1, Stretch: 1}} {
		c.Payload, c.Senders = 1472, 8
		for _, c.Radio = range []ns3.Radio{
			{Standard: "n", MCS: 0, Width: 20, Streams: 1},
			{Standard: "n", MCS: 3, Width: 20, Streams: 1},
			{Standard: "n", MCS: 7, Width: 20, Streams: 1},
			{Standard: "n", MCS: 7, Width: 40, Streams: 2},
			{Standard: "ac", MCS: 7, Width: 80, Streams: 2, RTS: true},
		} {
			cells = append(cells, c)
		}
	}
	return cells
}

func randomCells(seed uint64) (cells []ns3.Cell) {
	rng := rand.New(rand.NewPCG(seed, seed))
	for len(cells) < 100 {
		r := ns3.Radio{Standard: "n", MCS: rng.IntN(8), Width: 20 << rng.IntN(2)}
		if rng.IntN(2) == 0 {
			r = ns3.Radio{Standard: "ac", MCS: rng.IntN(10), Width: 20 << rng.IntN(4)}
		}
		r.Streams, r.RTS = 1+rng.IntN(4), rng.IntN(2) == 0
		if allowed(r) {
			cells = append(cells, ns3.Cell{Radio: r, Payload: 64 + rng.IntN(1472-64+1), Senders: 1 + rng.IntN(8), Radius: near})
		}
	}
	return cells
}

// allowed leaves out the combinations of MCS, width and streams that IEEE 802.11-2020 §21.5 does.
func allowed(r ns3.Radio) bool {
	return !slices.Contains([][3]int{{9, 20, 1}, {9, 20, 2}, {9, 20, 4}, {6, 80, 3}, {9, 160, 3}}, [3]int{r.MCS, r.Width, r.Streams})
}
