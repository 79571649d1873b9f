package graphlayout

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
)

// Spacing is about the least distance between two nodes. A link is about 1 long.
const Spacing = 0.5

// Place returns the x and y of each node. The same graph always gets the same places.
func Place(nodes int, links [][2]int) [][2]float64 {
	g := newGraph(nodes, links)
	places := make([]complex128, nodes)
	components := g.components()
	for _, members := range components {
		g.relax(members, places)
		level(members, places)
		separate(members, places)
	}
	pack(components, places)
	points := make([][2]float64, nodes)
	for i, p := range places {
		points[i] = [2]float64{real(p), imag(p)}
	}
	return points
}

// level turns a component so that it lies along the x axis, as pages are wider than high.
func level(members []int, places []complex128) {
	var centre, moment complex128
	for _, n := range members {
		centre += places[n] / complex(float64(len(members)), 0)
	}
	for _, n := range members {
		moment += (places[n] - centre) * (places[n] - centre)
	}
	turn := cmplx.Rect(1, -cmplx.Phase(moment)/2)
	for _, n := range members {
		places[n] = (places[n] - centre) * turn
	}
}

// separate moves each node that is too near an earlier one to the nearest free place, which it
// looks for along a spiral. Stress alone crowds the leaves of a hub.
func separate(members []int, places []complex128) {
	const goldenAngle = 2.399963229728653
	taken := grid{}
	// The spiral around a crowded cell goes on where it stopped, or a crowd would cost its square.
	tried := map[cell]int{}
	for _, n := range members {
		home, c := places[n], cellOf(places[n])
		for taken.crowds(places[n]) {
			tried[c]++
			places[n] = home + cmplx.Rect(Spacing/4*math.Sqrt(float64(tried[c])), goldenAngle*float64(tried[c]))
		}
		taken[cellOf(places[n])] = append(taken[cellOf(places[n])], places[n])
	}
}

// A grid holds places by their cell, a square as wide as Spacing.
type (
	grid map[cell][]complex128
	cell struct{ x, y int32 }
)

func cellOf(p complex128) cell {
	return cell{int32(math.Floor(real(p) / Spacing)), int32(math.Floor(imag(p) / Spacing))}
}

func (g grid) crowds(p complex128) bool {
	c := cellOf(p)
	for i := range int32(9) {
		for _, q := range g[cell{c.x + i%3 - 1, c.y + i/3 - 1}] {
			if cmplx.Abs(p-q) < Spacing {
				return true
			}
		}
	}
	return false
}

// A box is the room that a component takes, with a margin.
type box struct {
	members       []int
	corner        complex128
	width, height float64
}

func boxOf(members []int, places []complex128) box {
	const margin = 1
	left, right, bottom, top := math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)
	for _, n := range members {
		x, y := real(places[n]), imag(places[n])
		left, right, bottom, top = min(left, x), max(right, x), min(bottom, y), max(top, y)
	}
	return box{members, complex(left, top), right - left + margin, top - bottom + margin}
}

// pack sets the components in rows from the top down, the tallest first.
func pack(components [][]int, places []complex128) {
	const aspect = 1.6
	var boxes []box
	var area, width float64
	for _, members := range components {
		b := boxOf(members, places)
		boxes, area, width = append(boxes, b), area+b.width*b.height, max(width, b.width)
	}
	width = max(width, math.Sqrt(area*aspect))
	slices.SortStableFunc(boxes, func(a, b box) int { return cmp.Compare(b.height, a.height) })
	var x, y, rowHeight float64
	for _, b := range boxes {
		if x+b.width > width {
			x, y, rowHeight = 0, y-rowHeight, 0
		}
		for _, n := range b.members {
			places[n] += complex(x, y) - b.corner
		}
		x, rowHeight = x+b.width, max(rowHeight, b.height)
	}
}
