package kernelroute

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// OnLinkMark is the SO_MARK that does for IPv6 what SO_DONTROUTE does for IPv4. A datagram that
// bears it, and names a mesh interface, goes straight to its destination on that link.
const OnLinkMark = 654

const (
	onLinkTable  = 654
	onLinkMetric = 1024
	// auditInterval is how often proxy entries are looked for, since the kernel does not announce their loss.
	auditInterval = time.Second
)

// proxies are the entries that a Table has made.
type proxies struct {
	entries []proxy
	audit   *time.Timer // runs while there are any
}

// A proxy is an address of this node that it answers for on an interface that lacks it.
type proxy struct {
	addr    netip.Addr
	ifindex int
}

func (p proxy) message() *netlink.Neigh {
	return &netlink.Neigh{LinkIndex: p.ifindex, Family: netlink.FAMILY_V6, Flags: netlink.NTF_PROXY | netlink.NTF_ROUTER, IP: p.addr.AsSlice()}
}

func hasIPv6(prefixes []netip.Prefix) bool { return slices.ContainsFunc(prefixes, inet6.has) }

// needsOnLink reports whether there are IPv6 neighbours to reach by their mesh addresses, and rules to do it with.
func (t *Table) needsOnLink() bool {
	_, hasRules := t.foreign[inet6]
	return hasRules && hasIPv6(t.prefixes)
}

func (p Policy) onLinkTable() uint32 {
	if p.Table == onLinkTable {
		return spareOnLinkTable
	}
	return onLinkTable
}

// onLinkRules come just before all others, so that none can divert a datagram. They take no
// lower priority than that, because a rule that is added without one goes in below the lowest.
func (t *Table) onLinkRules() (rules []rule) {
	if !t.needsOnLink() {
		return nil
	}
	lowest := t.blocks[inet6].first
	for _, r := range t.foreign[inet6] {
		if r.priority > 0 {
			lowest = min(lowest, r.priority)
		}
	}
	for _, l := range t.links {
		rules = append(rules, rule{
			family: inet6, priority: max(lowest-1, 1), mark: OnLinkMark, oif: l.Name,
			action: unix.FR_ACT_TO_TBL, table: t.policy.onLinkTable(),
		})
	}
	return rules
}

// onLinkRoutes all have one key. Among such, the kernel prefers the route on the interface that the sender names.
func (t *Table) onLinkRoutes() (routes []route) {
	for _, l := range t.links {
		if t.needsOnLink() && l.Up && hasIPv6(l.Addrs) {
			key := routeKey{t.policy.onLinkTable(), inet6.everywhere(), onLinkMetric}
			routes = append(routes, route{routeKey: key, kind: unix.RTN_UNICAST, ifindex: l.Index})
		}
	}
	return routes
}

func (r route) isOnLink() bool {
	return r.dst == inet6.everywhere() && r.metric == onLinkMetric && r.kind == unix.RTN_UNICAST && !r.via.IsValid()
}

// syncOnLink does what IPv6 neighbours need beside routes and rules.
func (t *Table) syncOnLink() error {
	if !hasIPv6(t.prefixes) {
		return t.setProxies(nil)
	}
	return errors.Join(t.needRules(inet6, "an IPv6 mesh"), t.setProxies(t.wantedProxies()))
}

// wantedProxies makes up for a difference from ARP: neighbour discovery answers only for the
// addresses of the interface that is asked, and a node goes by one address on all its links.
func (t *Table) wantedProxies() (want []proxy) {
	for _, owner := range t.links {
		for _, p := range owner.Addrs {
			addr := p.Addr()
			if !addr.Is6() || !addr.IsGlobalUnicast() || !within(t.prefixes, netip.PrefixFrom(addr, addr.BitLen())) {
				continue
			}
			for _, l := range t.links {
				holds := slices.ContainsFunc(l.Addrs, func(q netip.Prefix) bool { return q.Addr() == addr })
				if l.Up && hasIPv6(l.Addrs) && !holds {
					want = append(want, proxy{addr, l.Index})
				}
			}
		}
	}
	return want
}

// setProxies writes each entry every time, because a link that flaps loses them unannounced.
func (t *Table) setProxies(want []proxy) error {
	var errs []error
	for _, p := range t.proxies.entries {
		if slices.Contains(want, p) {
			continue
		}
		if err := t.kernel.NeighDel(p.message()); err != nil && !errors.Is(err, unix.ENOENT) && !linkGone(err) {
			errs = append(errs, fmt.Errorf("stop answering for %v: %w", p.addr, err))
		}
	}
	t.proxies.entries = want
	if len(want) > 0 && t.proxies.audit == nil {
		t.proxies.audit = time.AfterFunc(auditInterval, t.auditProxies)
	}
	for _, l := range t.links {
		if slices.ContainsFunc(want, func(p proxy) bool { return p.ifindex == l.Index }) {
			errs = append(errs, t.sysctls.answerAsProxy(l.Name))
		}
	}
	for _, p := range want {
		if err := t.kernel.NeighSet(p.message()); err != nil && !linkGone(err) {
			errs = append(errs, fmt.Errorf("answer for %v on interface %d: %w", p.addr, p.ifindex, err))
		}
	}
	return errors.Join(errs...)
}

// auditProxies calls for a Sync if an entry is gone.
func (t *Table) auditProxies() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed || len(t.proxies.entries) == 0 {
		t.proxies.audit = nil
		return
	}
	t.proxies.audit.Reset(auditInterval)
	listed := t.listProxies()
	if slices.ContainsFunc(t.proxies.entries, func(p proxy) bool { return !slices.Contains(listed, p) }) {
		t.changes.FireWithin(settleTime)
	}
}

// listProxies makes its own request, since NeighProxyList leaves out the entries of a router.
func (t *Table) listProxies() (listed []proxy) {
	const atNeighbourFlags = 10 // in a struct ndmsg, which has the size of a request's header
	var q request
	q.header[atFamily], q.header[atNeighbourFlags] = byte(inet6), unix.NTF_PROXY
	replies, _ := t.fib.list(unix.RTM_GETNEIGH, q) // what cannot be listed is written again
	for _, m := range replies {
		if n, err := netlink.NeighDeserialize(m.Data); err == nil {
			listed = append(listed, proxy{toAddr(n.IP), n.LinkIndex})
		}
	}
	return listed
}
