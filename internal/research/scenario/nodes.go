package scenario

import (
	"fmt"
	"slices"
	"strings"

	"mcrd/internal/research/medium/motion"
)

// placement finds the way in which nodes are placed, and refuses the keys of any other way.
func (b *builder) placement() string {
	way := "random"
	switch {
	case b.has("nodes.topology"):
		way = "topology"
	case b.has("nodes.movement"):
		way = "movement"
	case b.has("nodes.positions"):
		way = "positions"
	case b.has("nodes.layout"):
		way = choose(b, "nodes.layout", b.doc.Nodes.Layout, "random", "grid", "chain", "community")
	case b.has("nodes.rows") || b.has("nodes.columns"):
		way = "grid"
	}
	given := b.has
	if b.overridden("nodes.topology") { // it replaces the file's way, so any scenario can be tried on a map
		given = b.overridden
	}
	for _, rule := range []struct{ key, ways string }{
		{"movement", "movement"}, {"positions", "positions"},
		{"layout", "random grid chain community"}, {"count", "random chain community"},
		{"rows", "grid"}, {"columns", "grid"}, {"spacing", "grid chain"}, {"area", "random"},
		{"connected", "random"}, {"max_speed", "random"}, {"min_speed", "random"}, {"pause", "random"},
	} {
		if key := "nodes." + rule.key; given(key) && !slices.Contains(strings.Fields(rule.ways), way) {
			other := fmt.Sprintf("layout = %q", way)
			if way == "movement" || way == "positions" || way == "topology" {
				other = "nodes." + way
			}
			b.failf(key, "%s does not go with %s", key, other)
		}
	}
	return way
}

func (b *builder) nodes(s *Scenario) {
	t := b.doc.Nodes
	var tracks []motion.Track
	switch b.placement() {
	case "random":
		b.randomLayout(s)
		return
	case "topology":
		b.topology(s)
		return
	case "community":
		b.community(s)
		return
	case "movement":
		tracks = readOnce(b, b.movements, "nodes.movement", b.path("nodes.movement", t.Movement), maxMovementBytes, parseMovement)
	case "positions":
		tracks = b.positions(t.Positions)
	case "chain":
		tracks = b.grid(1, within(b, "nodes.count", t.Count, 1, maxNodes))
	case "grid":
		tracks = b.grid(within(b, "nodes.rows", t.Rows, 1, maxNodes), within(b, "nodes.columns", t.Columns, 1, maxNodes))
	}
	s.layout = layout{count: len(tracks), tracks: tracks}
}

func (b *builder) positions(list [][2]float64) []motion.Track {
	if len(list) == 0 || len(list) > maxNodes {
		b.failf("nodes.positions", "nodes.positions has %d nodes; it must have from 1 to %d", len(list), maxNodes)
		return nil
	}
	tracks := make([]motion.Track, len(list))
	for i, p := range list {
		key := fmt.Sprint("nodes.positions.", i)
		tracks[i] = motion.Fixed(motion.Point{
			X: within(b, key, p[0], -maxDistance, maxDistance),
			Y: within(b, key, p[1], -maxDistance, maxDistance),
		})
	}
	return tracks
}

// grid numbers its nodes row by row.
func (b *builder) grid(rows, columns int) []motion.Track {
	spacing := within(b, "nodes.spacing", b.doc.Nodes.Spacing, 0, maxDistance/float64(max(rows, columns, 1)))
	if rows*columns > maxNodes {
		b.failf("nodes.rows", "a grid of %d by %d has more than the limit of %d nodes", rows, columns, maxNodes)
	}
	if b.err != nil {
		return nil
	}
	tracks := make([]motion.Track, rows*columns)
	for i := range tracks {
		tracks[i] = motion.Fixed(motion.Point{X: spacing * float64(i%columns), Y: spacing * float64(i/columns)})
	}
	return tracks
}

func (b *builder) randomLayout(s *Scenario) {
	t := b.doc.Nodes
	l := layout{
		count: within(b, "nodes.count", t.Count, 1, maxNodes),
		area: motion.Point{
			X: within(b, "nodes.area", t.Area[0], 1, maxDistance),
			Y: within(b, "nodes.area", t.Area[1], 1, maxDistance),
		},
		maxSpeed: within(b, "nodes.max_speed", t.MaxSpeed, 0, maxSpeed),
		pause:    within(b, "nodes.pause", t.Pause.Duration, 0, maxDuration),
	}
	// With speeds down to zero, ever more nodes are caught on slow legs and the mean speed decays.
	l.minSpeed = min(1, l.maxSpeed)
	if b.has("nodes.min_speed") {
		l.minSpeed = within(b, "nodes.min_speed", t.MinSpeed, 0, l.maxSpeed)
	}
	if b.has("nodes.pause") && !b.has("nodes.max_speed") {
		b.failf("nodes.pause", "nodes.pause needs nodes.max_speed, without which nothing moves")
	}
	if t.Connected {
		l.reach = s.fixed.Radio.Range
	}
	if legs := l.legs(s.fixed.Duration); legs > maxLegs {
		b.failf("nodes.max_speed", "the nodes would make some %.0f moves; the limit is %d", legs, maxLegs)
	}
	s.layout = l
}
