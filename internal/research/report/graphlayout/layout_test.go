package graphlayout

import (
	"math"
	"slices"
	"testing"
)

func lattice(rows, columns int) (links [][2]int) {
	for n := range rows * columns {
		if n%columns > 0 {
			links = append(links, [2]int{n - 1, n})
		}
		if n >= columns {
			links = append(links, [2]int{n - columns, n})
		}
	}
	return links
}

func star(nodes int) (links [][2]int) {
	for n := 1; n < nodes; n++ {
		links = append(links, [2]int{0, n})
	}
	return links
}

func distance(p, q [2]float64) float64 { return math.Hypot(p[0]-q[0], p[1]-q[1]) }

func TestALatticeUnfoldsAlongThePage(t *testing.T) {
	for _, size := range [][2]int{{1, 20}, {5, 12}, {50, 100}} {
		rows, columns := size[0], size[1]
		links := lattice(rows, columns)
		places := Place(rows*columns, links)
		var sum float64
		for _, l := range links {
			sum += distance(places[l[0]], places[l[1]])
		}
		if mean := sum / float64(len(links)); mean < 0.8 || mean > 1.5 {
			t.Errorf("%v: links are %.2f long", size, mean)
		}
		if across := math.Abs(places[0][0] - places[columns-1][0]); across < 0.9*float64(columns-1) {
			t.Errorf("%v: the first row spans %.1f", size, across)
		}
	}
}

func TestNodesKeepApartAndPlacesRepeat(t *testing.T) {
	for name, g := range map[string]struct {
		nodes int
		links [][2]int
	}{
		"none":    {},
		"star":    {200, star(200)},
		"islands": {80, append(lattice(4, 5), [2]int{30, 31}, [2]int{40, 41})},
	} {
		places := Place(g.nodes, g.links)
		for i, p := range places {
			for j, q := range places[:i] {
				if d := distance(p, q); !(d > 0.99*Spacing) {
					t.Fatalf("%s: nodes %d and %d are %v apart", name, j, i, d)
				}
			}
		}
		if !slices.Equal(places, Place(g.nodes, g.links)) {
			t.Errorf("%s: a second layout differs", name)
		}
	}
}

func BenchmarkPlace(b *testing.B) {
	for name, links := range map[string][][2]int{"lattice": lattice(50, 100), "star": star(5000), "unlinked": nil} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				Place(5000, links)
			}
		})
	}
}
