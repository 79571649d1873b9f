package uplink

import (
	"net/netip"
	"time"
)

// A State is that of one uplink in one family.
type State struct {
	Interface string
	// Default is 0.0.0.0/0 or ::/0.
	Default netip.Prefix
	// Index is the interface's, or 0 while it does not exist.
	Index int
	// Via is the default route's router, without a zone. That of an IPv4 route may be an IPv6
	// address. It is zero on a point-to-point link, and while there is no route.
	Via netip.Addr
	Up  bool
	// Why is in words for an operator.
	Why string
	// Since is when Up last changed, or else when the uplink was first looked at.
	Since time.Time
}

// A way is one uplink in one family.
type way struct {
	State
	exit exit

	targets []netip.Addr // the check addresses
	prober  *prober      // nil without any
	check   check
	sendErr error // if the last probe could be sent to no target
}

// newWays returns an interface's way in each family.
func newWays(name string) []*way {
	return []*way{
		{State: State{Interface: name, Default: netip.PrefixFrom(netip.IPv4Unspecified(), 0)}},
		{State: State{Interface: name, Default: netip.PrefixFrom(netip.IPv6Unspecified(), 0)}},
	}
}

func (w *way) follow(s snapshot) {
	e := s.exit(w.Interface, w.Default)
	if e.fault != "" || e.index != w.exit.index {
		w.check.restart(false)
	}
	w.exit = e
}

func (w *way) probing() bool { return w.prober != nil && w.exit.fault == "" }

func (w *way) stopProbing() {
	if w.prober != nil {
		_ = w.prober.conn.Close() // nothing waits to be written
	}
	w.prober, w.sendErr = nil, nil
}

// probe sends one if it is due.
func (w *way) probe(now time.Time) {
	number, ok := w.check.probe(now)
	if !ok {
		return
	}
	for i, target := range w.targets {
		if err := w.prober.send(w.exit, target, number); i == 0 || err == nil {
			w.sendErr = err
		}
	}
}

// update brings the State up to date, and reports whether it changed.
func (w *way) update(now time.Time) bool {
	old := w.State
	w.Index, w.Via = w.exit.index, w.exit.via
	if w.Up, w.Why = w.verdict(); w.Up != old.Up || w.Since.IsZero() {
		w.Since = now
	}
	return w.State != old
}

func (w *way) verdict() (up bool, why string) {
	switch {
	case w.exit.fault != "":
		return false, w.exit.fault
	case w.prober == nil:
		return true, "a default route"
	case w.check.up:
		return true, "a default route, and answers to the check"
	case w.sendErr != nil:
		return false, "the check cannot be sent: " + w.sendErr.Error()
	case w.check.answering():
		return false, "too few answers in a row to the check"
	}
	return false, "no answer to the check"
}
