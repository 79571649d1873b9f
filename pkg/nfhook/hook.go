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
	"golang.org/x/sys/unix"
)

// checkInterval is how often, at most, a Hook in use makes sure that its rules are still there.
const checkInterval = 500 * time.Millisecond

// Options says what a Hook watches.
type Options struct {
	// Interfaces names the mesh interfaces. They need not exist yet, and may be re-created.
	Interfaces []string
	// MarkOwn extends marking from forwarded packets to those that the node itself sends.
	MarkOwn bool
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

// A Hook is the nftables table and the reader of its queue. It is safe for concurrent use.
type Hook struct {
	marker     *marker // nil if the kernel has no nfqueue
	cannotMark error

	mu       sync.Mutex
	closed   bool
	conn     *nftables.Conn // nil after a failure, until it is needed again
	rules    *ruleset
	marking  []int // the interfaces that have queue rules, in order
	checked  time.Time
	rebuilds uint64
}

// Open installs the table, in place of any that an earlier Hook left behind.
// It succeeds on a kernel that cannot queue packets; see [Hook.CanMark].
func Open(opts Options) (*Hook, error) {
	if len(opts.Interfaces) == 0 {
		return nil, errors.New("no mesh interface given")
	}
	for _, name := range opts.Interfaces {
		if name == "" || len(name) >= unix.IFNAMSIZ || strings.ContainsRune(name, 0) {
			return nil, fmt.Errorf("%q cannot be the name of a mesh interface", name)
		}
	}
	h := &Hook{rules: newRuleset(opts)}
	h.marker, h.cannotMark = openMarker()
	if errors.Is(h.cannotMark, os.ErrPermission) {
		// The kernel says the same of a queue that is taken, whose owner's table must stay.
		return nil, fmt.Errorf("%w (needs CAP_NET_ADMIN, and no other mcrd in this network namespace)", h.cannotMark)
	}
	if err := h.build(); err != nil {
		return nil, errors.Join(err, h.release())
	}
	if h.cannotMark == nil {
		h.cannotMark = h.chooseQueue()
	}
	return h, nil
}

// chooseQueue finds a way to queue packets that this kernel has. Each trial rule is
// withdrawn within its own transaction, so no packet meets it.
func (h *Hook) chooseQueue() (err error) {
	for _, queue := range queueExpressions() {
		h.rules.queue = queue
		err = h.commit(func(c *nftables.Conn) error {
			h.rules.setMarking(c, []int{0})
			h.rules.setMarking(c, nil)
			return nil
		})
		if err == nil {
			return nil
		}
	}
	return fmt.Errorf("the kernel has neither nft_queue nor nft_compat with xt_NFQUEUE: %w", err)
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
	marking := slices.Sorted(maps.Keys(h.marker.setRate(ifindex, rate)))
	if !slices.Equal(marking, h.marking) {
		h.marking = marking
		err := h.commit(func(c *nftables.Conn) error {
			h.rules.setMarking(c, marking)
			return nil
		})
		if err != nil {
			return h.rebuild()
		}
	}
	if rate == 0 {
		return nil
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

// Close removes the table and gives up the queue.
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

func (h *Hook) release() error {
	h.disconnect()
	if h.marker == nil {
		return nil
	}
	return h.marker.close()
}

// check rebuilds the table if rules have gone from it. It rides on the calls that depend on
// the table, so an idle Hook does no work.
func (h *Hook) check() error {
	if time.Since(h.checked) < checkInterval {
		return nil
	}
	h.checked = time.Now()
	if h.use(func(c *nftables.Conn) error { return h.rules.verify(c, h.marking) }) == nil {
		return nil
	}
	return h.rebuild()
}

func (h *Hook) rebuild() error {
	if err := h.build(); err != nil {
		return err
	}
	h.rebuilds++
	return nil
}

func (h *Hook) build() error {
	if err := h.commit(func(c *nftables.Conn) error { return h.rules.install(c, h.marking) }); err != nil {
		return fmt.Errorf("install nftables table inet %s (needs nf_tables with the inet family): %w", tableName, err)
	}
	h.checked = time.Now()
	return nil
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
		if h.conn, err = nftables.New(nftables.AsLasting()); err != nil {
			return err
		}
	}
	if err = f(h.conn); err != nil {
		h.disconnect()
	}
	return err
}

func (h *Hook) disconnect() {
	if h.conn != nil {
		_ = h.conn.CloseLasting() // nothing is pending that a failure could lose
		h.conn = nil
	}
}
