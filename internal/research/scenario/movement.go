package scenario

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"mcrd/internal/research/medium/motion"
)

// A move is a timed command to a node: a leg, or a jump along one axis.
type move struct {
	at    time.Duration
	jump  string // "X_" or "Y_" for a jump
	to    motion.Point
	speed float64
}

// A mover is what a movement file says of one node.
type mover struct {
	line       int // where it is first named
	start      motion.Point
	hasX, hasY bool
	moves      []move
}

type movementParser struct {
	nodes []mover
	legs  int
}

// parseMovement reads the Tcl that ns-2's setdest, BonnMotion and SUMO write.
func parseMovement(path string, text []byte) ([]motion.Track, error) {
	var p movementParser
	if err := eachLine(path, text, p.line); err != nil {
		return nil, err
	}
	if len(p.nodes) == 0 {
		return nil, fmt.Errorf("%s: places no node; expected lines such as: $node_(0) set X_ 150.0", path)
	}
	tracks := make([]motion.Track, len(p.nodes))
	for i, n := range p.nodes {
		if last := len(p.nodes) - 1; n.line == 0 {
			return nil, fmt.Errorf("%s:%d: there is a node %d but no node %d; number the nodes from 0 with no gaps", path, p.nodes[last].line, last, i)
		}
		if !n.hasX || !n.hasY {
			return nil, fmt.Errorf("%s:%d: node %d has no starting position; it needs both set X_ and set Y_", path, n.line, i)
		}
		tracks[i] = n.track()
	}
	return tracks, nil
}

func (p *movementParser) line(number int, line, _ string) error {
	if line == "" {
		return nil
	}
	if strings.Contains(line, "god_") && !strings.Contains(line, "$node_(") {
		return nil // shortest distances, which only ns-2's own statistics use
	}
	unknown := func() error {
		return fmt.Errorf(`cannot read %.80q; expected $node_(N) set X_ METRES, or $ns_ at TIME "$node_(N) setdest X Y SPEED"`, line)
	}
	var (
		c  columns
		at time.Duration
	)
	words := strings.Fields(strings.TrimSuffix(line, ";"))
	timed := len(words) > 3 && (words[0] == "$ns_" || words[0] == "$ns") && words[1] == "at"
	if timed {
		at = c.seconds("the time", words[2])
		command, ok := unquote(strings.Join(words[3:], " "))
		if !ok {
			return unknown()
		}
		words = strings.Fields(command)
	}
	if len(words) < 3 {
		return unknown()
	}
	id, ok := enclosed(strings.TrimPrefix(words[0], `\`), "$node_(", ")")
	if !ok {
		return unknown()
	}
	n := p.node(c.whole("the node", id, 0, maxNodes-1), number)
	coordinate := func(name, text string) float64 { return c.number(name, text, -maxDistance, maxDistance) }
	switch {
	case timed && len(words) == 5 && words[1] == "setdest":
		to := motion.Point{X: coordinate("x", words[2]), Y: coordinate("y", words[3])}
		n.moves = append(n.moves, move{at: at, to: to, speed: c.number("the speed", words[4], 0, maxSpeed)})
	case len(words) == 4 && words[1] == "set" && slices.Contains([]string{"X_", "Y_", "Z_"}, words[2]):
		n.set(words[2], coordinate(words[2], words[3]), at)
	case len(words) == 3 && words[1] == "random-motion" && words[2] == "0":
	default:
		return unknown()
	}
	if timed {
		if p.legs++; p.legs > maxLegs {
			return fmt.Errorf("more than the limit of %d moves", maxLegs)
		}
	}
	return c.err
}

func (p *movementParser) node(id, line int) *mover {
	for len(p.nodes) <= id {
		p.nodes = append(p.nodes, mover{})
	}
	n := &p.nodes[id]
	n.line = cmp.Or(n.line, line)
	return n
}

func enclosed(text, opening, closing string) (string, bool) {
	text, opens := strings.CutPrefix(text, opening)
	text, closes := strings.CutSuffix(text, closing)
	return text, opens && closes
}

// unquote takes off either of Tcl's two kinds of quote.
func unquote(text string) (string, bool) {
	if inner, ok := enclosed(text, `"`, `"`); ok {
		return inner, true
	}
	return enclosed(text, "{", "}")
}

// set gives one coordinate a value. The world is flat, so Z_ is passed over.
func (n *mover) set(axis string, value float64, at time.Duration) {
	switch {
	case axis == "Z_":
	case at > 0:
		n.moves = append(n.moves, move{at: at, jump: axis, to: motion.Point{X: value, Y: value}})
	case axis == "X_":
		n.start.X, n.hasX = value, true
	default:
		n.start.Y, n.hasY = value, true
	}
}

func (n *mover) track() motion.Track {
	slices.SortStableFunc(n.moves, func(a, b move) int { return cmp.Compare(a.at, b.at) })
	t := motion.Fixed(n.start)
	for _, m := range n.moves {
		switch m.jump {
		case "X_":
			t.Jump(m.at, motion.Point{X: m.to.X, Y: t.At(m.at).Y})
		case "Y_":
			t.Jump(m.at, motion.Point{X: t.At(m.at).X, Y: m.to.Y})
		default:
			t.SetDest(m.at, m.to, m.speed)
		}
	}
	return t
}
