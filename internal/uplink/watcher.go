package uplink

import (
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/mdlayher/netlink"

	"mcrd/internal/netlinkx"
)

const (
	// settleTime merges a burst of events, such as a route that is deleted and added again.
	settleTime = 25 * time.Millisecond
	retryTime  = time.Second
)

// A Watcher follows the state of uplinks. But for checks and routes that expire, it runs only when
// the kernel reports a change. It is safe for concurrent use.
type Watcher struct {
	events  *netlinkx.Watch
	changes *netlinkx.Signal
	readers sync.WaitGroup

	mu     sync.Mutex
	closed bool
	kernel *kernel
	names  []string
	ways   []*way
	timer  *time.Timer
	// The kernel is read again at these times, unless they are zero: for an event, and for a lifetime.
	settled, expiry time.Time
}

// Open starts to watch interfaces. The checks are hosts beyond them, and need CAP_NET_RAW.
// The states are known when it returns, and a checked one is down until its first answer.
func Open(interfaces []string, checks []netip.Addr) (*Watcher, error) {
	k, err := openKernel()
	if err != nil {
		return nil, err
	}
	events, err := subscribe()
	if err != nil {
		return nil, errors.Join(err, k.close())
	}
	w := &Watcher{kernel: k, changes: netlinkx.NewSignal()}
	w.events = netlinkx.NewWatch(events, func(netlink.Message) bool { return true }, func() { w.step(w.noteEvent) })
	if err := w.Set(interfaces, checks); err != nil {
		return nil, errors.Join(err, w.Close())
	}
	return w, nil
}

// Read returns the states as the routes alone give them, in the order of [Watcher.States]. It needs no privilege.
func Read(interfaces []string) ([]State, error) {
	w, err := Open(interfaces, nil)
	if err != nil {
		return nil, err
	}
	states := w.States()
	return states, w.Close()
}

// Changes receives a value after the states have changed. Several changes may come as one.
func (w *Watcher) Changes() <-chan struct{} { return w.changes.C() }

// States returns each uplink's state in IPv4 and then in IPv6, in the order in which they were named.
func (w *Watcher) States() []State {
	w.mu.Lock()
	defer w.mu.Unlock()
	states := make([]State, len(w.ways))
	for i, way := range w.ways {
		states[i] = way.State
	}
	return states
}

// Set replaces the interfaces and the checks. An uplink that stays keeps its state, so one that is up goes down only
// if it fails a new check. After an error nothing has changed.
func (w *Watcher) Set(interfaces []string, checks []netip.Addr) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	var ways []*way
	for _, name := range interfaces {
		if i := slices.Index(w.names, name); i >= 0 {
			ways = append(ways, w.ways[2*i:2*i+2]...)
		} else {
			ways = append(ways, newWays(name)...)
		}
	}
	var s snapshot
	var err error
	if len(interfaces) > 0 {
		if s, err = w.kernel.read(interfaces); err != nil {
			return err
		}
	}
	if err := w.setChecks(ways, checks); err != nil {
		return err
	}
	for _, old := range w.ways {
		if !slices.Contains(ways, old) {
			old.stopProbing()
		}
	}
	if !slices.Equal(w.names, interfaces) {
		w.changes.Fire()
	}
	w.names, w.ways = slices.Clone(interfaces), ways
	now := time.Now()
	w.follow(s, now)
	w.advance(now)
	return nil
}

// setChecks opens every socket before it changes anything.
func (w *Watcher) setChecks(ways []*way, checks []netip.Addr) error {
	targets := func(way *way) []netip.Addr {
		return slices.DeleteFunc(slices.Clone(checks), func(a netip.Addr) bool { return !way.Default.Contains(a) })
	}
	opened := map[*way]*prober{}
	for _, way := range ways {
		if way.prober != nil || len(targets(way)) == 0 {
			continue
		}
		p, err := openProber(way.Default.Addr().Is6())
		if err != nil {
			for _, p := range opened {
				err = errors.Join(err, p.conn.Close())
			}
			return err
		}
		opened[way] = p
	}
	for _, way := range ways {
		if way.targets = targets(way); len(way.targets) == 0 {
			way.stopProbing()
		}
		if p := opened[way]; p != nil {
			way.prober = p
			way.check.restart(way.Up)
			w.readers.Go(func() {
				p.receive(func(number uint64) { w.step(func(time.Time) { way.check.answer(number) }) })
			})
		}
	}
	return nil
}

func (w *Watcher) noteEvent(now time.Time) {
	if w.settled.IsZero() && len(w.ways) > 0 {
		w.settled = now.Add(settleTime)
	}
}

// step applies an input under the lock, and then does whatever is due.
func (w *Watcher) step(input func(now time.Time)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.closed {
		now := time.Now()
		input(now)
		w.advance(now)
	}
}

// advance reads the kernel and sends probes if their time has come, publishes the states and sets the timer.
func (w *Watcher) advance(now time.Time) {
	if due := earliest(w.settled, w.expiry); !due.IsZero() && !now.Before(due) {
		w.settled = time.Time{}
		if s, err := w.kernel.read(w.names); err == nil {
			w.follow(s, now)
		} else {
			w.expiry = now.Add(retryTime) // the last reading stands
		}
	}
	next := earliest(w.settled, w.expiry)
	for _, way := range w.ways {
		if way.probing() {
			way.probe(now)
			next = earliest(next, way.check.due)
		}
		if way.update(now) {
			w.changes.Fire()
		}
	}
	if w.timer != nil {
		w.timer.Stop()
	}
	if !next.IsZero() {
		w.timer = time.AfterFunc(time.Until(next), func() { w.step(func(time.Time) {}) })
	}
}

func (w *Watcher) follow(s snapshot, now time.Time) {
	for _, way := range w.ways {
		way.follow(s)
	}
	// A time still to come is kept, since a route in its last clock tick looks like one with no lifetime.
	if !w.expiry.After(now) {
		w.expiry = time.Time{}
	}
	if lasts := s.lasts(); lasts > 0 {
		w.expiry = earliest(w.expiry, time.Now().Add(lasts))
	}
}

// earliest takes the zero time for never.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

// Close ends the watch. It must be called once, and Set not after it.
func (w *Watcher) Close() error {
	w.mu.Lock()
	w.closed = true
	if w.timer != nil {
		w.timer.Stop()
	}
	for _, way := range w.ways {
		way.stopProbing()
	}
	w.mu.Unlock()
	err := errors.Join(w.events.Close(), w.kernel.close())
	w.readers.Wait()
	return err
}
