package aodv

import (
	"flag"
	"slices"
	"strings"
	"testing"
)

var everyPlot = flag.Bool("every-plot", false, "search the large plots for routing loops too")

const (
	atS place = iota + 1
	atA
	atB
	atC
	atD
)

func sends(from, to place) input          { return relays(from, from, to) }
func relays(at, from, to place) input     { return input{what: getsPacket, at: at, from: from, to: to} }
func loses(at, neighbour place) input     { return input{what: losesLink, at: at, from: neighbour} }
func happens(at place, h happening) input { return input{what: h, at: at} }

// doubts has a node learn that a neighbour hears under half of its broadcasts.
func doubts(at, neighbour place) input {
	ack := message{kind: kindAck, stamp: stamp{form: onUnicast, delivery: 100}}
	return input{at: at, from: neighbour, ttl: 1, payload: string(ack.encode())}
}

// A plot is a mesh, what has happened in it in good order, and what then happens in any order.
type plot struct {
	name, topology string
	before         []input
	newLinks       string // that come up after that
	events         []input
	large          bool // under a metric
	// shows picks a kind of message that must occur, in a plot that is for the default preset alone.
	shows func(*message) bool
}

func plots() []plot {
	used := []input{sends(atS, atD), relays(atA, atS, atD)}
	busy := []input{happens(atA, becomesBusy)}
	// With a link from S to B, which is nearer to D, S can be offered its own route back.
	const line, shortcut = "S-A-B-D", "S-B"
	return []plot{
		{name: "two searches", topology: "S-A-D-S", large: true,
			events: []input{sends(atS, atD), sends(atA, atD)}},
		{name: "break", topology: line, before: used, newLinks: shortcut,
			events: []input{loses(atB, atD), sends(atB, atD), relays(atB, atS, atD)}},
		{name: "expiry", topology: line, before: used, newLinks: shortcut,
			events: []input{happens(atB, sleeps), sends(atB, atD), relays(atB, atS, atD)}},
		{name: "restart", topology: line, before: used, newLinks: shortcut,
			events: []input{happens(atB, restarts), sends(atB, atD), relays(atB, atS, atD)}},
		{name: "restart in use", topology: "S-A-D", before: used,
			events: []input{happens(atA, restarts), sends(atA, atD), relays(atA, atS, atD), sends(atS, atD)}},
		{name: "restart within a flood", topology: line,
			events: []input{sends(atS, atD), happens(atA, restarts)}},
		{name: "lost number", topology: "S-A-D", before: used,
			events: []input{happens(atD, forgets), sends(atD, atS), loses(atA, atD), sends(atA, atD)}},
		{name: "break within a search", topology: "S-A-D S-B-D", before: busy,
			events: []input{sends(atS, atD), loses(atB, atD), loses(atS, atA)}},
		{name: "crossed paths", topology: "S-A-D S-B-D A-B", before: busy, large: true,
			events: []input{sends(atS, atD)}},
		{name: "local repair", topology: "S-A-D A-B-D", before: used, large: true,
			events: []input{loses(atA, atD), relays(atA, atS, atD), sends(atB, atD)}},
		{name: "rejoin", topology: line, before: used, newLinks: "A-C-B C-D",
			events: []input{loses(atA, atB), relays(atA, atS, atD), loses(atB, atD)}},
		{name: "switch to a detour", topology: "S-A-D S-B-C-D", before: busy,
			events: []input{sends(atS, atD), happens(atB, restarts)}},
	}
}

func lossyPlots() []plot {
	used := []input{sends(atS, atD), relays(atA, atS, atD)}
	return []plot{
		{name: "greeting", topology: "S-A-D", before: used, newLinks: "S-D",
			events: []input{happens(atD, greets), happens(atA, restarts), loses(atA, atD)},
			shows:  (*message).isGreeting},
		{name: "request handed over", topology: "S-A-D", before: []input{doubts(atS, atA)},
			events: []input{sends(atS, atD), loses(atA, atD)},
			shows:  func(m *message) bool { return m.kind == kindRequest && m.stamp.form == unstamped }},
		{name: "reply retransmitted", topology: "S-A-D", before: []input{doubts(atA, atS)},
			events: []input{sends(atS, atD), happens(atS, restarts)},
			shows:  func(m *message) bool { return m.stamp.repeated && m.hops > 0 }},
		{name: "recheck", topology: "S-A-D", before: append([]input{doubts(atS, atA)}, used...), newLinks: "S-D",
			events: []input{happens(atS, waits), happens(atA, restarts), loses(atS, atD)},
			shows:  func(m *message) bool { return m.limit != 0 }},
	}
}

// stripped leaves out what only finds breaks or spreads messages out in time, since the explorer does both itself.
func stripped(c *Config) {
	c.Jitter, c.ProbeInterval, c.HelloInterval, c.Thin = 0, 0, 0, 0
	c.Greetings, c.ProbeTries = min(c.Greetings, 1), 2
	c.TTLStart, c.TTLThreshold, c.TTLIncrement, c.Detour = c.NetDiameter, c.NetDiameter, c.NetDiameter, c.NetDiameter
}

func TestNoLoopInAnyOrder(t *testing.T) {
	states := 0
	defer func() { t.Logf("%d states in all", states) }()
	for _, p := range slices.Concat(plots(), lossyPlots()) {
		for _, presets := range []string{"aodv", "mcr", "adaptive", "aodv+mcr+adaptive"} {
			if p.large && presets != "aodv" && !*everyPlot || p.shows != nil && presets != "adaptive" {
				continue
			}
			t.Run(p.name+"/"+presets, func(t *testing.T) { states += p.search(t, presets) })
		}
	}
}

// search explores a plot under presets such as "aodv+mcr", and returns the number of its states.
func (p plot) search(t *testing.T, presets string) int {
	t.Helper()
	var configs []Config
	for name := range strings.SplitSeq(presets, "+") {
		configs = append(configs, preset(name, stripped))
	}
	e := newExplorer(configs)
	w := e.connect(world{}, p.topology)
	for _, in := range p.before {
		var err error
		if w, err = e.settle(w, in); err != nil {
			t.Fatal(err)
		}
	}
	w, e.events = e.connect(w, p.newLinks), p.events
	if err := e.explore(w); err != nil {
		t.Fatal(err)
	}
	if p.shows != nil && !e.sent(p.shows) {
		t.Error("the message that the plot is about was never sent")
	}
	t.Logf("%d states", len(e.seen))
	return len(e.seen)
}
