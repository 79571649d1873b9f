package kernelroute

import (
	"errors"
	"fmt"
	"iter"
	"net/netip"
	"os"
	"slices"
	"sync"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/netlinkx"
)

const (
	// Protocol tags every route and rule that a Table installs: "ip route show proto 154" lists them.
	Protocol = 154
	// TrapName is the name of the TUN device. It allows one Table in a network namespace.
	TrapName = "mcrd0"
)

// Options says what a Table manages.
type Options struct {
	// Interfaces names the mesh interfaces. They need not exist yet. A name may be a pattern
	// of [path.Match], such as "wg*".
	Interfaces []string
	// Prefixes are the ranges whose packets are trapped while they have no route.
	Prefixes []netip.Prefix
	// Policy is the first policy. The zero value counts as none: see [Table.SetPolicy].
	Policy Policy
}

// A Table is the set of routes, settings and traps that one daemon keeps in the kernel.
// It is safe for concurrent use.
type Table struct {
	kernel    *netlink.Handle
	fib       *fib
	listRules func(family) (own, foreign []rule, err error)
	tun       *tun
	sender    *sender
	watch     *netlinkx.Watch
	changes   *netlinkx.Signal

	mu             sync.Mutex
	closed         bool
	trapHasNextHop bool
	sysctls        *sysctls
	proxies        proxies

	// What was asked for.
	names     []string
	prefixes  []netip.Prefix
	policy    Policy
	confining bool // a policy or a transit route has been given
	routes    map[netip.Prefix]nextHop
	bindings  map[netip.Prefix]binding // by source

	// What the last sync found. The maps lack a family in which the kernel has no rules.
	links   []Interface
	foreign map[family][]rule
	blocks  map[family]block
}

// A nextHop holds its interface by name, which outlasts the kernel's index.
type nextHop struct {
	addr netip.Addr
	link string
}

// Open sets the trap and the sysctls, and removes the routes and rules that an earlier Table left behind.
func Open(opts Options) (*Table, error) {
	if err := checkNames(opts.Interfaces); err != nil {
		return nil, err
	}
	prefixes, err := canonical(opts.Prefixes)
	if err != nil {
		return nil, err
	}
	policy, err := opts.Policy.canonical()
	if err != nil {
		return nil, err
	}
	t := &Table{
		names: slices.Clone(opts.Interfaces), prefixes: prefixes, policy: policy, confining: !opts.Policy.isZero(),
		routes: map[netip.Prefix]nextHop{}, bindings: map[netip.Prefix]binding{},
		foreign: map[family][]rule{}, blocks: map[family]block{}, changes: netlinkx.NewSignal(),
	}
	// The device comes first: failing to get it must not disturb the Table that has it.
	if t.tun, err = openTUN(); err != nil {
		return nil, err
	}
	if err := t.start(); err != nil {
		return nil, errors.Join(err, t.Close())
	}
	return t, nil
}

func (t *Table) start() (err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.kernel, err = netlink.NewHandle(unix.NETLINK_ROUTE); err != nil {
		t.kernel = nil
		return fmt.Errorf("open netlink: %w", err)
	}
	if t.fib, err = openFIB(); err != nil {
		return err
	}
	t.listRules = t.fib.rules
	if t.sysctls, err = openSysctls(); err != nil {
		return err
	}
	if t.sender, err = openSender(); err != nil {
		return err
	}
	if err := t.openWatch(); err != nil {
		return err
	}
	if _, err := t.readRules(); err != nil {
		return err
	}
	if err := t.checkTable(t.policy, t.prefixes); err != nil {
		return err
	}
	return t.sync()
}

func isPrefix(p netip.Prefix) bool { return p.IsValid() && !p.Addr().Is4In6() }

// isNextHop reports whether a route in the family of p can lead through via. IPv4 can use an IPv6 neighbour.
func isNextHop(via netip.Addr, p netip.Prefix) bool {
	return via.IsValid() && !via.IsUnspecified() && !via.IsMulticast() && (via.Is6() || p.Addr().Is4())
}

func canonical(prefixes []netip.Prefix) ([]netip.Prefix, error) {
	masked := make([]netip.Prefix, len(prefixes))
	for i, p := range prefixes {
		if !isPrefix(p) {
			return nil, fmt.Errorf("%v is not an IPv4 or IPv6 prefix", p)
		}
		masked[i] = p.Masked()
	}
	return masked, nil
}

// Replace routes dst through a neighbour on the mesh interface with the given index. The
// neighbour needs no route of its own, and an earlier route to dst gives way with no gap.
// A default route is for the packets of the host and its other networks: see [Table.ReplaceTransit].
//
// A route on an interface that is down is kept, and goes in when the interface is back, even
// under a new index. After an error the earlier route, if any, stands. So does another owner's
// route with the same table, destination and metric; this one goes in when that one is gone.
func (t *Table) Replace(dst netip.Prefix, via netip.Addr, ifindex int) error {
	via = via.Unmap().WithZone("")
	if !isPrefix(dst) || !isNextHop(via, dst) {
		return fmt.Errorf("route to %v via %v: not a prefix and a unicast address", dst, via)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return os.ErrClosed
	}
	name, ok := t.nameOf(ifindex)
	if !ok {
		return fmt.Errorf("route to %v: interface %d is not a mesh interface", dst, ifindex)
	}
	dst, hop := dst.Masked(), nextHop{via, name}
	var old route
	if earlier, ok := t.routes[dst]; ok {
		old = t.meshRoute(dst, earlier)
	}
	if err := t.installOrAwait(t.meshRoute(dst, hop), old); err != nil {
		return err
	}
	t.routes[dst] = hop
	if isWide(dst) && !old.dst.IsValid() { // it needs a rule
		return t.retryOn(t.sync())
	}
	return nil
}

// installOrAwait leaves a route on an interface that is down to a later Sync.
func (t *Table) installOrAwait(r, old route) error {
	err := t.install(r, old)
	if linkGone(err) {
		t.changes.FireWithin(settleTime)
		return nil
	}
	return err
}

// Delete withdraws the route to dst, if there is one.
func (t *Table) Delete(dst netip.Prefix) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return os.ErrClosed
	}
	dst = dst.Masked()
	hop, ok := t.routes[dst]
	if !ok {
		return nil
	}
	delete(t.routes, dst)
	if isWide(dst) {
		return t.retryOn(t.sync())
	}
	return t.retryOn(t.remove(t.meshRoute(dst, hop)))
}

// SetPrefixes changes the ranges that are trapped.
func (t *Table) SetPrefixes(prefixes []netip.Prefix) error {
	return t.update(func() error { return t.setPrefixes(prefixes) })
}

func (t *Table) setPrefixes(prefixes []netip.Prefix) error {
	prefixes, err := canonical(prefixes)
	if err == nil {
		err = t.checkTable(t.policy, prefixes)
	}
	if err == nil {
		t.prefixes = prefixes
	}
	return err
}

// Reconfigure does the work of [Table.SetInterfaces], [Table.SetPolicy] and [Table.SetPrefixes] in one
// pass over the kernel. A part that is refused stays as it was, and the others still change.
func (t *Table) Reconfigure(opts Options) error {
	return t.locked(func() error {
		refused := errors.Join(t.setInterfaces(opts.Interfaces), t.setPolicy(opts.Policy), t.setPrefixes(opts.Prefixes))
		return errors.Join(refused, t.retryOn(t.sync()), t.checkConfinement())
	})
}

// update changes what is asked for and, unless that is refused, makes the kernel match.
func (t *Table) update(change func() error) error {
	return t.locked(func() error {
		if err := change(); err != nil {
			return err
		}
		return t.retryOn(t.sync())
	})
}

// locked runs f under the lock, unless the Table is closed.
func (t *Table) locked(f func() error) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return os.ErrClosed
	}
	return f()
}

// Changes fires when links, addresses, routes or rules have changed in a way that may call for Sync.
// A burst of changes fires it once. It is never closed.
func (t *Table) Changes() <-chan struct{} { return t.changes.C() }

// Sync reads the interfaces anew and makes the kernel's routes, rules, trap and sysctls match
// what was asked for. It does all that it can; after an error Changes fires again in a second.
func (t *Table) Sync() error { return t.locked(func() error { return t.retryOn(t.sync()) }) }

func (t *Table) sync() error {
	links, err := readInterfaces(t.kernel, t.names)
	if err != nil {
		return err
	}
	released := t.sysctls.release(t.links, links)
	t.links = links
	return errors.Join(released, t.raiseTrap(), t.sysctls.apply(links, t.prefixes), t.syncFIB(), t.syncOnLink())
}

func (t *Table) syncFIB() error {
	own, err := t.readRules()
	if err != nil {
		return err
	}
	host, err := t.readHostRoutes()
	if err != nil {
		return err
	}
	rules, err := t.wantedRules(host)
	if err != nil {
		return err
	}
	return t.reconcile(t.wantedRoutes(host), rules, own)
}

// reconcile makes the routes and rules that bear the tag match the wanted ones. It adds before it
// removes, and fills a table before a rule leads there, so that no destination is uncovered in between.
func (t *Table) reconcile(routes iter.Seq[route], rules, ownRules []rule) error {
	staleRoutes, routesErr := t.addRoutes(routes)
	staleRules, rulesErr := t.addRules(rules, ownRules)
	return errors.Join(routesErr, rulesErr, t.removeRules(staleRules), t.removeRoutes(staleRoutes))
}

func (t *Table) retryOn(err error) error {
	if err != nil {
		t.changes.FireWithin(retryTime)
	}
	return err
}

// Close removes the routes, the rules and the trap, and puts the sysctls back. It unblocks ReadPacket.
func (t *Table) Close() error {
	t.mu.Lock()
	if t.closed {
		t.mu.Unlock()
		return nil
	}
	t.closed = true
	t.mu.Unlock()

	var errs []error
	if t.watch != nil {
		errs = append(errs, t.watch.Close())
	}
	t.changes.Stop()
	if t.fib != nil {
		errs = append(errs, t.removeAll(), t.fib.conn.Close())
	}
	if t.kernel != nil {
		t.kernel.Close()
	}
	if t.sysctls != nil {
		errs = append(errs, t.sysctls.close())
	}
	if t.sender != nil {
		errs = append(errs, t.sender.close())
	}
	// The device goes last, so that a successor cannot start while this Table still tidies up.
	return errors.Join(append(errs, t.tun.file.Close())...)
}

func (t *Table) removeAll() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	own, err := t.readRules()
	errs := []error{err, t.reconcile(slices.Values([]route{}), nil, own), t.setProxies(nil)}
	// IPv6 joins a route that another owner has appended to ours, and lists both under the older one's tag.
	for dst, hop := range t.routes {
		if inet6.has(dst) {
			errs = append(errs, t.remove(t.meshRoute(dst, hop)))
		}
	}
	return errors.Join(errs...)
}
