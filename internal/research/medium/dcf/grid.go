package dcf

import (
	"iter"
	"math"
	"slices"

	"mcrd/internal/research/medium/motion"
)

// A grid sorts points into square cells, so that a search costs the same however far
// the network extends.
type grid struct {
	origin        motion.Point
	side          float64
	columns, rows int
	ids           []int32 // cell by cell, row by row
	starts        []int32 // where each cell begins in ids, and where the last ends
}

// fill indexes points for searches that reach up to radius.
func (g *grid) fill(points []motion.Point, radius float64) {
	var low, high motion.Point
	for i, p := range points {
		if i == 0 {
			low, high = p, p
		}
		low = motion.Point{X: min(low.X, p.X), Y: min(low.Y, p.Y)}
		high = motion.Point{X: max(high.X, p.X), Y: max(high.Y, p.Y)}
	}
	// Cells widen where a sparse layout would need many more of them than it has points.
	width, height, most := high.X-low.X, high.Y-low.Y, 4*len(points)+1
	g.origin = low
	g.side = max(radius, math.Sqrt(width*height/float64(most)), max(width, height)/float64(most))
	g.columns, g.rows = g.index(width, most)+1, g.index(height, most)+1

	cells := g.columns * g.rows
	g.starts = slices.Grow(g.starts[:0], cells+1)[:cells+1]
	g.ids = slices.Grow(g.ids[:0], len(points))[:len(points)]
	clear(g.starts)
	for _, p := range points {
		g.starts[g.cell(p)]++
	}
	for i := range cells {
		g.starts[i+1] += g.starts[i]
	}
	for id, p := range slices.Backward(points) {
		start := &g.starts[g.cell(p)]
		*start--
		g.ids[*start] = int32(id)
	}
}

// index is the row or column at an offset from the origin, kept from 0 to n-1.
func (g *grid) index(offset float64, n int) int {
	switch i := offset / g.side; {
	case i >= float64(n):
		return n - 1
	case i > 0:
		return int(i)
	}
	return 0
}

func (g *grid) locate(p motion.Point) (column, row int) {
	return g.index(p.X-g.origin.X, g.columns), g.index(p.Y-g.origin.Y, g.rows)
}

func (g *grid) cell(p motion.Point) int {
	column, row := g.locate(p)
	return row*g.columns + column
}

// near yields runs of points that include all within the radius of p.
func (g *grid) near(p motion.Point) iter.Seq[[]int32] {
	return func(yield func([]int32) bool) {
		column, row := g.locate(p)
		left, right := max(column-1, 0), min(column+2, g.columns)
		for y := max(row-1, 0); y < min(row+2, g.rows); y++ {
			if !yield(g.ids[g.starts[y*g.columns+left]:g.starts[y*g.columns+right]]) {
				return
			}
		}
	}
}
