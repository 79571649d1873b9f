package sim

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"mcrd/internal/phy"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/sim/core"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/sim/stack"
	"mcrd/internal/research/world"
)

// Each use of randomness has a stream of its own, so that one draws the same whatever the others do.
const (
	streamRouter = iota + 1
	streamFlow
)

// A network is the state of one run.
type network struct {
	world    *world.World
	protocol protocol
	seed     uint64

	clock    event.Queue
	medium   *dcf.Medium[*stack.Packet]
	modes    []phy.Mode
	nodes    []*node
	flows    []*flow
	pool     stack.Pool
	tally    *outcome.Tally
	captures []func() error // the steps that complete the pcap files

	failure error // of something that a timer did
	ended   bool
	path    []int // scratch
}

func newNetwork(w *world.World, p protocol, o Options) (*network, error) {
	net := &network{world: w, protocol: p, seed: o.Seed, tally: outcome.NewTally(w)}
	var err error
	if net.medium, err = NewMedium[*stack.Packet](w, &net.clock, o.Seed); err != nil {
		return nil, err
	}
	net.modes = w.Radio.Modes()
	for id := range w.Tracks {
		net.nodes = append(net.nodes, newNode(net, id))
	}
	for i, spec := range w.Flows {
		f := net.startFlow(i, spec)
		net.flows = append(net.flows, f)
		net.nodes[f.Src].flows = append(net.nodes[f.Src].flows, f)
	}
	if p.readsLoad || o.Timeline || o.PcapDir != "" || w.Driver != nil {
		net.measureLoad(o.PcapDir != "" || p.readsFrameTime)
	}
	if w.Driver != nil {
		net.pollDrivers()
	}
	if p.hasThresholds {
		net.clock.Every(time.Second, net.sampleThresholds)
	}
	if o.Timeline {
		net.clock.Every(outcome.SampleInterval(w.Duration, len(net.nodes)), net.sample)
	}
	for _, n := range net.nodes {
		if err := n.start(); err != nil {
			return nil, err
		}
	}
	ScheduleEvents(w, &net.clock, net.medium, net.switchNode)
	return net, net.capture(o.PcapDir)
}

func (net *network) aggregates() bool { return net.world.Radio.Standard.Aggregates() }

func (net *network) switchNode(id int, on bool) {
	switch n := net.nodes[id]; {
	case !on:
		n.fail()
	case n.down:
		net.failure = cmp.Or(net.failure, n.start())
	}
}

func (net *network) stream(use, index int) *rand.Rand {
	// PCG streams whose seeds differ in a few low bits start alike, so these are stirred first.
	stir := rand.NewPCG(net.seed*0x9e3779b97f4a7c15+uint64(use), uint64(index)*0xbf58476d1ce4e5b9)
	return rand.New(rand.NewPCG(stir.Uint64(), stir.Uint64()))
}

// pathOf lists the nodes that a packet has visited. The list lasts until the next call.
func (net *network) pathOf(p *stack.Packet) []int {
	net.path = net.path[:0]
	for ; p != nil; p = p.From {
		net.path = append(net.path, p.At)
	}
	slices.Reverse(net.path)
	return net.path
}

// follow lists the nodes from src along the present routes, for as far as they lead or
// until one comes twice. The list lasts until the next call.
func (net *network) follow(src, dst int) (path []int, loops bool) {
	net.path = append(net.path[:0], src)
	if r, ok := net.nodes[src].router.(stack.SourceRouter); ok {
		if route := r.SourceRoute(dst); route != nil && !net.nodes[src].down {
			return route, repeats(route)
		}
		return net.path, false
	}
	for at := src; at != dst && !loops; net.path = append(net.path, at) {
		var ok bool
		if at, ok = net.nodes[at].nextHop(dst); !ok {
			break
		}
		loops = slices.Contains(net.path, at)
	}
	return net.path, loops
}

// repeats reports whether a path visits a node twice.
func repeats(path []int) bool {
	for i, node := range path {
		if slices.Contains(path[:i], node) {
			return true
		}
	}
	return false
}

// sample adds the present state to the timeline.
func (net *network) sample() {
	now := net.clock.Now()
	states, paths := make([]outcome.NodeState, len(net.nodes)), make([][]int, len(net.flows))
	for i, n := range net.nodes {
		at := net.world.Tracks[i].At(now)
		states[i] = outcome.NodeState{X: at.X, Y: at.Y, Load: n.load(), Down: n.down}
	}
	for i, f := range net.flows {
		paths[i] = slices.Clone(f.activePath())
	}
	net.tally.Sample(now, states, paths)
}

// sampleThresholds reads the break threshold of each link on the flows' active paths.
func (net *network) sampleThresholds() {
	for _, f := range net.flows {
		path := f.activePath()
		for i := range len(path) - 1 {
			if r, ok := net.nodes[path[i]].router.(*core.Router); ok {
				net.tally.Threshold(r.BreakThreshold(path[i+1], f.Dst))
			}
		}
	}
}
