package aodv

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
)

// An explorer visits every state that a small mesh can reach. Messages arrive in any order,
// however late, or never, and the events of a plot come at any moment between them.
type explorer struct {
	machines [places]*machine
	events   []input

	messages []input
	numbers  map[input]uint32 // positions in messages
	seen     map[string]struct{}
	path     []input
}

// A world is the state of the whole mesh.
type world struct {
	nodes    [places]*state
	flying   []uint32             // sorted
	happened uint16               // a bit for each event
	hears    [places][places]bool // follows from the events
}

func (w *world) link(a, b place, up bool) { w.hears[a][b], w.hears[b][a] = up, up }

func (w *world) key() string {
	key := binary.LittleEndian.AppendUint16(make([]byte, 0, 64), w.happened)
	for _, s := range w.nodes {
		if s != nil {
			key = binary.AppendUvarint(key, uint64(s.id))
		}
	}
	for _, number := range w.flying {
		key = binary.AppendUvarint(key, uint64(number))
	}
	return string(key)
}

// newExplorer gives the nodes the configurations in turn.
func newExplorer(configs []Config) *explorer {
	e := &explorer{numbers: map[input]uint32{}, seen: map[string]struct{}{}}
	for at := range e.machines {
		e.machines[at] = &machine{at: place(at), cfg: configs[at%len(configs)], states: map[machineKey]*state{}}
	}
	return e
}

// connect takes chains such as "S-A-D S-B-D", and starts the nodes that are new.
func (e *explorer) connect(w world, chains string) world {
	for chain := range strings.FieldsSeq(chains) {
		var previous place
		for name := range strings.SplitSeq(chain, "-") {
			at := place(strings.Index(placeNames, name))
			if w.nodes[at] == nil {
				w.nodes[at] = e.machines[at].replay(nil).to
			}
			if previous != 0 {
				w.link(at, previous, true)
			}
			previous = at
		}
	}
	return w
}

// after returns the world after an input, or the loop that it makes.
func (e *explorer) after(w world, in input) (world, error) {
	m := e.machines[in.at].move(w.nodes[in.at], in)
	w.nodes[in.at], w.flying = m.to, slices.Clone(w.flying)
	if in.what == losesLink {
		w.link(in.at, in.from, false)
	}
	for _, d := range m.sent {
		for to := range place(places) {
			if w.hears[in.at][to] && (!d.Peer.Addr.IsValid() || d.Peer.Addr == to.addr()) {
				w.flying = append(w.flying, e.number(input{at: to, from: in.at, ttl: d.TTL, payload: string(d.Payload)}))
			}
		}
	}
	for _, route := range m.routes {
		// The mesh had no loop before, so a new one passes through this node.
		for at := route[1]; at != 0; at = w.nodes[at].next[route[0]] {
			if at == in.at {
				return w, fmt.Errorf("routes to %v loop through %v", route[0], at)
			}
		}
	}
	return w, nil
}

func (e *explorer) number(message input) uint32 {
	number, known := e.numbers[message]
	if !known {
		number = uint32(len(e.messages))
		e.messages, e.numbers[message] = append(e.messages, message), number
	}
	return number
}

// sent reports whether any state has a message of some kind in the air.
func (e *explorer) sent(match func(*message) bool) bool {
	return slices.ContainsFunc(e.messages, func(in input) bool {
		var m message
		return m.decode([]byte(in.payload), true) == nil && match(&m)
	})
}

// settle applies an input, and then delivers messages in the order of sending until all is quiet.
func (e *explorer) settle(w world, in input) (world, error) {
	w, err := e.after(w, in)
	for err == nil {
		due := slices.IndexFunc(w.nodes[:], func(s *state) bool { return s != nil && s.deadline })
		switch {
		case len(w.flying) > 0:
			in, w.flying = e.messages[w.flying[0]], w.flying[1:]
		case due >= 0:
			in = input{what: reachesDeadline, at: place(due)}
		default:
			return w, nil
		}
		w, err = e.after(w, in)
	}
	return w, err
}

// explore returns the first loop that it finds, with the inputs that lead to it.
func (e *explorer) explore(w world) error {
	slices.Sort(w.flying)
	key := w.key()
	if _, seen := e.seen[key]; seen {
		return nil
	}
	e.seen[key] = struct{}{}

	for i, event := range e.events {
		if next := w; w.happened&(1<<i) == 0 {
			next.happened |= 1 << i
			if err := e.follow(next, event); err != nil {
				return err
			}
		}
	}
	for i, number := range w.flying {
		in := e.messages[number]
		if m := e.machines[in.at].move(w.nodes[in.at], in); m.to == w.nodes[in.at] && len(m.sent) == 0 {
			continue // the same as leaving it in the air
		}
		next := w
		next.flying = slices.Concat(w.flying[:i], w.flying[i+1:])
		if err := e.follow(next, in); err != nil {
			return err
		}
	}
	for at, s := range w.nodes {
		if s != nil && s.deadline {
			if err := e.follow(w, input{what: reachesDeadline, at: place(at)}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *explorer) follow(w world, in input) error {
	e.path = append(e.path, in)
	w, err := e.after(w, in)
	if err != nil {
		var story strings.Builder
		for _, in := range e.path {
			fmt.Fprintf(&story, "\n%v", in)
		}
		return fmt.Errorf("%w after:%s", err, &story)
	}
	err = e.explore(w)
	e.path = e.path[:len(e.path)-1]
	return err
}
