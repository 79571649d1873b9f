package kernelroute

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"sync"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

const (
	// Protocol tags every route that a Table installs: "ip route show proto 154" lists them.
	Protocol = 154
	// TrapName is the name of the TUN device. It allows one Table in a network namespace.
	TrapName = "mcrd0"
)

// Options says what a Table manages.
type Options struct {
	// Interfaces names the mesh interfaces. They need not exist yet.
	Interfaces []string
	// Prefixes are the ranges whose packets are trapped while they have no route.
	Prefixes []netip.Prefix
}

// A Table is the set of routes, settings and traps that one daemon keeps in the kernel.
// It is safe for concurrent use.
type Table struct {
	names  []string
	kernel *netlink.Handle
	tun    *tun
	sender *sender
	watch  *watch

	mu       sync.Mutex
	closed   bool
	sysctls  *sysctls
	prefixes []netip.Prefix
	links    []Interface // parallel to names, as of the last sync
	routes   map[netip.Prefix]nextHop
	onLink   bool // the kernel may hold on-link rules
	proxies  []proxy
}

// A nextHop holds its interface by position in Table.names, which outlasts the kernel's index.
type nextHop struct {
	addr netip.Addr
	link int
}

// Open sets the trap and the sysctls, and removes the routes that an earlier Table left behind.
func Open(opts Options) (*Table, error) {
	if len(opts.Interfaces) == 0 {
		return nil, errors.New("no mesh interface given")
	}
	for _, name := range opts.Interfaces {
		if err := checkName(name); err != nil {
			return nil, err
		}
	}
	prefixes, err := canonical(opts.Prefixes)
	if err != nil {
		return nil, err
	}
	t := &Table{names: slices.Clone(opts.Interfaces), prefixes: prefixes, routes: map[netip.Prefix]nextHop{}}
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
	if t.sysctls, err = openSysctls(); err != nil {
		return err
	}
	if t.sender, err = openSender(); err != nil {
		return err
	}
	if t.watch, err = openWatch(t.disturbedBy); err != nil {
		return err
	}
	t.onLink = true // an earlier Table may have left some
	if err := t.removeOnLink(); err != nil {
		return err
	}
	return t.sync()
}

func canonical(prefixes []netip.Prefix) ([]netip.Prefix, error) {
	masked := make([]netip.Prefix, len(prefixes))
	for i, p := range prefixes {
		if !p.IsValid() || p.Addr().Is4In6() {
			return nil, fmt.Errorf("%v is not an IPv4 or IPv6 prefix", p)
		}
		masked[i] = p.Masked()
	}
	return masked, nil
}

// Replace routes dst through a neighbour on the mesh interface with the given index. The
// neighbour needs no route of its own, and an earlier route to dst gives way in one step.
//
// A route on an interface that is down is kept, and goes in when the interface is back, even
// under a new index. After an error the earlier route, if any, stands.
func (t *Table) Replace(dst netip.Prefix, via netip.Addr, ifindex int) error {
	if !dst.IsValid() || !via.IsValid() || via.IsUnspecified() || via.IsMulticast() {
		return fmt.Errorf("route to %v via %v: not a prefix and a unicast address", dst, via)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return os.ErrClosed
	}
	link := slices.IndexFunc(t.links, func(l Interface) bool { return l.Index == ifindex })
	if link < 0 || ifindex == 0 {
		return fmt.Errorf("route to %v: interface %d is not a mesh interface", dst, ifindex)
	}
	dst = dst.Masked()
	hop := nextHop{via.Unmap().WithZone(""), link}
	if err := t.install(t.meshRoute(dst, hop)); err != nil {
		if !linkGone(err) {
			return err
		}
		t.watch.signalAfter(settleTime)
	}
	t.routes[dst] = hop
	return nil
}

// Delete withdraws the route to dst, if there is one.
func (t *Table) Delete(dst netip.Prefix) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return os.ErrClosed
	}
	dst = dst.Masked()
	if _, ok := t.routes[dst]; !ok {
		return nil
	}
	delete(t.routes, dst)
	return t.retryOn(t.remove(routeKey{dst, meshMetric}))
}

// SetPrefixes changes the ranges that are trapped.
func (t *Table) SetPrefixes(prefixes []netip.Prefix) error {
	prefixes, err := canonical(prefixes)
	if err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return os.ErrClosed
	}
	t.prefixes = prefixes
	return t.retryOn(t.sync())
}

// Changes fires when links, addresses or routes have changed in a way that may call for Sync.
// A burst of changes fires it once. It is never closed.
func (t *Table) Changes() <-chan struct{} { return t.watch.changes }

// Sync reads the interfaces anew and makes the kernel's routes, the trap and the sysctls match
// what was asked for. It does all that it can; after an error Changes fires again in a second.
func (t *Table) Sync() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return os.ErrClosed
	}
	return t.retryOn(t.sync())
}

func (t *Table) sync() error {
	links, err := t.readInterfaces()
	if err != nil {
		return err
	}
	t.links = links
	return errors.Join(t.sysctls.apply(links, t.prefixes), t.raiseTrap(), t.syncOnLink(), t.syncRoutes())
}

func (t *Table) retryOn(err error) error {
	if err != nil {
		t.watch.signalAfter(retryTime)
	}
	return err
}

// Close removes the routes and the trap, and puts the sysctls back. It unblocks ReadPacket.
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
		errs = append(errs, t.watch.close())
	}
	if t.kernel != nil {
		errs = append(errs, t.removeAll(), t.removeOnLink())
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
