package radio

import (
	"net/netip"
	"time"

	"mcrd/internal/linkstate"
)

// State is what is known of an interface's radio at one moment.
type State struct {
	linkstate.Channel
	// Busy is the load to route by. Source says where it came from, and is empty while it is unknown.
	Busy   linkstate.Load
	Source linkstate.Source

	// Monitor names the monitor that is open, if any.
	Monitor string
	// Frames counts what monitors have shown since Open, Malformed those among them that could
	// not be read, and Dropped what the kernel discarded because the reader was behind.
	Frames, Malformed, Dropped uint64

	// Lacks lists what is missing. It is shared, and must not be changed.
	Lacks []Lack
}

// A Lack is something that a Radio must do without, and the reason, in words for an operator.
type Lack struct {
	What string // "nl80211", "monitor", "overhearing", "survey" or "rts"
	Why  string
}

// A TxStatus says whether a neighbour acknowledged a unicast.
type TxStatus struct {
	Interface string // as in Options
	Neighbour netip.Addr
	// Destination is that of the IP packet in the frame, and zero if the monitor does not show it.
	Destination netip.Addr
	Acked       bool
	// Lost is the IP packet of a frame that failed, if the monitor shows it whole and unencrypted.
	// It comes with the last of a neighbour's addresses, when the failure is known for all of them.
	Lost string
}

// State returns the present state. It makes no system call and does not allocate.
func (r *Radio) State() State {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := r.now()
	r.noteUse(now)

	s := r.state
	s.Channel = r.view.Channel(now, r.hearing.deaf)
	s.Busy, s.Source = s.Channel.Busy(r.opts.Source)
	return s
}

// Link returns what is known of the link to a neighbour. It makes no system call.
func (r *Radio) Link(neighbour netip.Addr) linkstate.Link {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := r.now()
	if r.noteUse(now); r.cable > 0 {
		return linkstate.Link{Rate: linkstate.Some(r.cable), Throughput: r.cable}
	}

	addr, ok := r.neighbours.macs[neighbour.WithZone("")]
	if !ok {
		addr = r.met[neighbour]
	}
	return r.view.Link(now, addr)
}

// Watch keeps the driver's figures fresh for a while, as asking for them does.
func (r *Radio) Watch() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.noteUse(r.now())
}

// noteUse keeps the driver's figures fresh for as long as somebody asks for them.
func (r *Radio) noteUse(now time.Duration) {
	if now >= r.usedUntil {
		r.wake()
	}
	r.usedUntil = now + idleAfter
}
