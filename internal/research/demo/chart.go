package demo

import (
	"math"
	"slices"

	"mcrd/internal/research/medium/motion"
)

// cellAspect is how many times taller than wide a terminal's characters are.
const cellAspect = 2

// A chart is a map of a mesh, to scale, on part of a canvas.
type chart struct {
	mesh
	canvas *canvas
	corner cell
	origin motion.Point // what lies at the corner
	metres float64      // across one column
}

// drawMap draws the mesh with one path marked, width columns wide, and returns the last row that it used.
func drawMap(c *canvas, corner cell, width int, m mesh, path []int, in colour) (bottom int) {
	west, east, north := math.Inf(1), math.Inf(-1), math.Inf(-1)
	for _, p := range m.places {
		west, east, north = min(west, p.X), max(east, p.X), max(north, p.Y)
	}
	ch := chart{mesh: m, canvas: c, corner: corner, metres: (east - west) / float64(width-1)}
	ch.origin = motion.Point{X: west, Y: north + cellAspect*ch.metres}

	ch.shade(width)
	for i := 1; i < len(path); i++ {
		ch.link(m.places[path[i-1]], m.places[path[i]], in)
	}
	for node, p := range m.places {
		bottom = max(bottom, ch.cell(p).row)
		switch {
		case node == m.flow.Src:
			c.write(ch.cell(p), "S", bold)
		case node == m.flow.Dst:
			c.write(ch.cell(p), "D", bold)
		case slices.Contains(path, node):
			c.write(ch.cell(p), "O", in)
		case slices.Contains(m.busy, node):
			c.write(ch.cell(p), "#", red)
		default:
			c.write(ch.cell(p), "o", plain)
		}
	}
	return bottom
}

func (ch chart) cell(p motion.Point) cell {
	return cell{
		column: ch.corner.column + int(math.Round((p.X-ch.origin.X)/ch.metres)),
		row:    ch.corner.row + int(math.Round((ch.origin.Y-p.Y)/ch.metres/cellAspect)),
	}
}

// shade marks the hot spot.
func (ch chart) shade(width int) {
	south := ch.origin.Y
	for _, node := range ch.busy {
		south = min(south, ch.places[node].Y-ch.reach)
	}
	for p := ch.origin; p.Y >= south; p.Y -= cellAspect * ch.metres {
		for column := range width {
			if p.X = ch.origin.X + float64(column)*ch.metres; ch.hot(p) {
				ch.canvas.write(ch.cell(p), ":", red)
			}
		}
	}
}

// link joins two places with a line.
func (ch chart) link(from, to motion.Point, in colour) {
	a, b := ch.cell(from), ch.cell(to)
	across, down := float64(b.column-a.column), float64(b.row-a.row)
	stroke, steps := "/", math.Abs(down)
	switch {
	case math.Abs(across) > 4*math.Abs(down):
		stroke, steps = "=", math.Abs(across)
	case 2*math.Abs(across) <= math.Abs(down):
		stroke = "|"
	case across*down > 0:
		stroke = `\`
	}
	for step := 1.0; step < steps; step++ {
		ch.canvas.write(cell{
			column: a.column + int(math.Round(across*step/steps)),
			row:    a.row + int(math.Round(down*step/steps)),
		}, stroke, in)
	}
}
