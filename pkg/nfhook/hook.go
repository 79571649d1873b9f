package nfhook

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/google/nftables"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

const (
	// retryTime is how long after a failed Sync Changes fires again.
	retryTime = time.Second
	// batchBuffer has room for all the rules, with hundreds of interfaces.
	batchBuffer = 1 << 20
)

// Options says what a Hook watches.
type Options struct {
	// Interfaces names the mesh interfaces. They need not exist yet, and may be re-created.
	Interfaces []string
	// MarkOwn extends marking from forwarded packets to those that the node itself sends.
	MarkOwn bool
	// Trap, if not nil, has the Hook hold the packets that are bound for it. See [Hook.ReadPacket].
	Trap *Trap
}

// Stats counts what a Hook has done since Open.
type Stats struct {
	// Queued counts the ECN-capable packets looked at, and Marked those changed to CE.
	Queued, Marked uint64
	// QueueErrors counts failures to read a packet from the queue or to hand one back.
	QueueErrors uint64
	// Rebuilds counts the times that the table was found damaged and made anew.
	Rebuilds uint64
}

// A Hook is the nftables table and the reader of its queues. It is safe for concurrent use.
type Hook struct {
	marker     *marker // nil if the kernel has no nfqueue
	cannotMark error
	holder     *holder // nil unless packets are held
	cannotHold error
	watch      *watch

	mu       sync.Mutex
	closed   bool
	conn     *nftables.Conn // nil after a failure, until it is needed again
	socket   *netlink.Conn  // that of conn
	rules    *ruleset
	rebuilds uint64
}

// Open installs the table, in place of any that an earlier Hook left behind.
// It succeeds on a kernel that cannot queue packets; see [Hook.CanMark] and [Hook.CanHold].
func Open(opts Options) (h *Hook, err error) {
	if len(opts.Interfaces) == 0 {
		return nil, errors.New("no mesh interface given")
	}
	if err := checkNames("a mesh interface", opts.Interfaces...); err != nil {
		return nil, err
	}
	if t := opts.Trap; t != nil && (checkNames("", t.Name) != nil || !t.NextHop4.Is4() || !t.NextHop6.Is6()) {
		return nil, fmt.Errorf("trap %+v: want an interface's name, and a next hop in each family", *t)
	}
	h = &Hook{rules: newRuleset(opts)}
	h.marker, h.cannotMark = openMarker()
	if errors.Is(h.cannotMark, os.ErrPermission) {
		// The kernel says the same of a queue that is taken, whose owner's table must stay.
		return nil, fmt.Errorf("%w (needs CAP_NET_ADMIN, and no other mcrd in this network namespace)", h.cannotMark)
	}
	if h.watch, err = openWatch(); err == nil {
		err = h.build()
	}
	if err != nil {
		return nil, errors.Join(err, h.release())
	}
	if h.cannotMark == nil {
		h.cannotMark = h.chooseQueue()
	}
	h.cannotHold = h.startHolding(opts.Trap)
	return h, nil
}

func checkNames(what string, names ...string) error {
	for _, name := range names {
		if name == "" || len(name) >= unix.IFNAMSIZ || strings.ContainsRune(name, 0) {
			return fmt.Errorf("%q cannot be the name of %s", name, what)
		}
	}
	return nil
}

// chooseQueue finds a way to queue packets that this kernel has. Each trial rule is
// withdrawn within its own transaction, so no packet meets it.
func (h *Hook) chooseQueue() (err error) {
	for _, h.rules.enqueue = range queueExpressions() {
		err = h.refill(h.rules.markingChain([]int{0}), h.rules.markingChain(nil))
		if err == nil {
			return nil
		}
	}
	return fmt.Errorf("the kernel has neither nft_queue nor nft_compat with xt_NFQUEUE: %w", err)
}

// startHolding adds the rules that hold packets. If it fails, the table does without them.
func (h *Hook) startHolding(trap *Trap) error {
	if trap == nil {
		return errors.New("no trap given")
	}
	if h.cannotMark != nil {
		return h.cannotMark
	}
	found, err := readChains()
	if err != nil {
		return err
	}
	holder, err := openHolder()
	if err != nil {
		return err
	}
	h.rules.trap, h.rules.host = new(*trap), found.hostRules()
	holder.setOutputRules(h.rules.host.OutputRules)
	if err := h.build(); err != nil {
		h.rules.trap = nil
		return errors.Join(err, holder.close(), h.build())
	}
	h.holder = holder
	return nil
}

// SetInterfaces replaces [Options.Interfaces]. The list may be empty.
func (h *Hook) SetInterfaces(names []string) error {
	if err := checkNames("a mesh interface", names...); err != nil {
		return err
	}
	return setList(h, names, func(s *settings) *[]string { return &s.interfaces })
}

// setList changes one of the settings. Only a change touches the ruleset.
func setList[T comparable](h *Hook, to []T, list func(*settings) *[]T) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return os.ErrClosed
	}
	next := h.rules.settings
	if slices.Equal(*list(&next), to) {
		return nil
	}
	*list(&next) = slices.Clone(to)
	return h.apply(next, h.rules.chains)
}

// CanMark returns nil if the kernel can queue packets for marking, or else what it lacks.
func (h *Hook) CanMark() error { return h.cannotMark }

// SetMarkRate sets the share, from 0 to 1, of the ECN-capable packets forwarded out of an
// interface that are marked, and under [Options.MarkOwn] of those sent from it.
// At 0, the initial rate, none leaves the kernel. Only a change to or from 0 touches the ruleset,
// so frequent calls are cheap.
func (h *Hook) SetMarkRate(ifindex int, rate float64) error {
	if ifindex <= 0 || math.IsNaN(rate) || rate < 0 || rate > 1 {
		return fmt.Errorf("mark rate %v on interface %d: want a rate from 0 to 1 and an index above 0", rate, ifindex)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case h.closed:
		return os.ErrClosed
	case h.cannotMark != nil && rate > 0:
		return h.cannotMark
	case h.cannotMark != nil:
		return nil
	}
	next := h.rules.settings
	next.marking = slices.Sorted(maps.Keys(h.marker.setRate(ifindex, rate)))
	if slices.Equal(next.marking, h.rules.marking) {
		return h.check()
	}
	return h.apply(next, func() []chain { return []chain{h.rules.markingChain(next.marking)} })
}

// Changes fires when someone else has changed the ruleset, which calls for Sync.
// A burst of changes fires it once. It is never closed.
func (h *Hook) Changes() <-chan struct{} { return h.watch.changes.C() }

// Sync rebuilds the table if rules have gone from it, and suits it to the host's own rules.
// After an error Changes fires again in a second.
func (h *Hook) Sync() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return os.ErrClosed
	}
	return h.check()
}

// Stats returns the counters.
func (h *Hook) Stats() Stats {
	h.mu.Lock()
	defer h.mu.Unlock()
	s := Stats{Rebuilds: h.rebuilds}
	if m := h.marker; m != nil {
		s.Queued, s.Marked, s.QueueErrors = m.queued.Load(), m.marked.Load(), m.failures.Load()
	}
	return s
}

// Close removes the table and gives up the queues. It unblocks ReadPacket.
func (h *Hook) Close() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return nil
	}
	h.closed = true
	err := h.commit(func(c *nftables.Conn) error {
		h.rules.remove(c)
		return nil
	})
	if err != nil {
		err = fmt.Errorf("remove nftables table inet %s: %w", tableName, err)
	}
	return errors.Join(err, h.release())
}

func (h *Hook) release() (err error) {
	h.disconnect()
	if h.watch != nil {
		err = h.watch.Close()
	}
	if h.holder != nil {
		err = errors.Join(err, h.holder.close())
	}
	if h.marker != nil {
		err = errors.Join(err, h.marker.close())
	}
	return err
}

// check does the work of Sync if the ruleset has changed. It also rides on the calls that depend on the table.
func (h *Hook) check() error {
	if !h.watch.stale.Swap(false) {
		return nil
	}
	err := h.followRuleset()
	if err != nil {
		time.AfterFunc(retryTime, h.watch.signal)
	}
	return err
}

func (h *Hook) followRuleset() error {
	found, err := readChains()
	if err != nil {
		return err
	}
	next := h.rules.settings
	if h.holder != nil {
		next.host = found.hostRules()
		h.holder.setOutputRules(next.host.OutputRules)
	}
	switch {
	case !h.rules.intact(found):
		h.rules.settings = next
		return h.rebuild()
	case next.host.present != h.rules.host.present: // which takes other chains
		h.rules.settings = next
		return h.build()
	case next.host != h.rules.host:
		return h.apply(next, h.rules.holdChains)
	}
	return nil
}

// apply changes the settings, and refills the chains that depend on the change.
func (h *Hook) apply(next settings, changed func() []chain) error {
	previous := h.rules.settings
	h.rules.settings = next
	err := h.refill(changed()...)
	if err != nil {
		err = h.rebuild()
	}
	if err != nil {
		h.rules.settings = previous // rules that the kernel refuses must not spoil every later rebuild
	}
	return err
}

func (h *Hook) rebuild() error {
	if err := h.build(); err != nil {
		return err
	}
	h.rebuilds++
	return nil
}

func (h *Hook) build() error {
	err := h.commit(h.rules.install)
	if err == nil {
		err = h.refill(h.rules.chains()...)
	}
	if err != nil {
		return fmt.Errorf("install nftables table inet %s (needs nf_tables with the inet family): %w", tableName, err)
	}
	return nil
}

func (h *Hook) refill(chains ...chain) error {
	return h.use(func(*nftables.Conn) error { return refill(h.socket, chains...) })
}

// commit applies the changes that stage makes as one transaction.
func (h *Hook) commit(stage func(*nftables.Conn) error) error {
	return h.use(func(c *nftables.Conn) error {
		if err := stage(c); err != nil {
			return err
		}
		return c.Flush()
	})
}

// use lends out the connection. After a failure it may hold unread answers, so it is dropped.
func (h *Hook) use(f func(*nftables.Conn) error) (err error) {
	if h.conn == nil {
		if h.conn, err = nftables.New(nftables.AsLasting(), nftables.WithSockOptions(h.connected)); err != nil {
			return err
		}
	}
	if err = f(h.conn); err != nil {
		h.disconnect()
	}
	return err
}

func (h *Hook) connected(conn *netlink.Conn) error {
	h.socket = conn
	h.watch.own.Store(conn.PID())
	return conn.SetWriteBuffer(batchBuffer)
}

func (h *Hook) disconnect() {
	if h.conn != nil {
		_ = h.conn.CloseLasting() // nothing is pending that a failure could lose
		h.conn = nil
		h.watch.own.Store(0) // another process may get the port
	}
}
