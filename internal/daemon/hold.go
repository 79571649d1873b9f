package daemon

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"syscall"

	"mcrd/pkg/aodv"
	"mcrd/pkg/kernelroute"
	"mcrd/pkg/nfhook"
)

// A heldPacket is a packet without a route as the core sees it, wherever it waits.
type heldPacket struct {
	r                   *router
	source, destination netip.Addr
	// entering means that it enters the mesh here. The core must search for it as for this node's
	// own, although it may not know the source: source NAT is yet to come.
	entering     bool
	release      func(via aodv.Hop) error
	reject, drop func() error
}

// limitHolding leaves to the trap the packets that are routed by their input interface, which
// the hook cannot do: those under the host's own rules, and those in transit to a gateway.
func (d *daemon) limitHolding() {
	if d.hook != nil {
		named := slices.DeleteFunc(d.trapRanges(), func(p netip.Prefix) bool { return p.Bits() == 0 })
		d.kernelFailed("cannot change which packets are held", errors.Join(d.hook.SetExempt(d.table.PolicyInterfaces()), d.hook.LimitTransit(named)))
	}
}

// followRuleset suits the hook and the trap to the host's netfilter rules.
func (d *daemon) followRuleset() {
	d.kernelFailed("cannot bring the nftables table up to date", d.hook.Sync())
	d.kernelFailed("cannot change the trap's routes", d.table.SetTrapNextHop(d.hook.NeedsNextHop()))
}

// trapped wraps a packet that has been through netfilter, and must not meet it again.
func (r *router) trapped(p kernelroute.Packet) *heldPacket {
	d := r.d
	return &heldPacket{
		r: r, source: p.Source(), destination: p.Destination(),
		release: func(via aodv.Hop) error {
			next := d.neighbour(via)
			return d.table.Transmit(p, next.Ifindex, d.stations.Station(next))
		},
		reject: func() error { return d.table.Reject(p) },
		drop:   func() error { return nil },
	}
}

// routeHeld takes a packet that the firewall and source NAT have yet to see.
func (r *router) routeHeld(p *nfhook.Packet) {
	d := r.d
	if p.Copy == nil {
		r.route(&heldPacket{
			r: r, source: p.Source, destination: p.Destination,
			entering: p.Ifindex == 0 || p.Translated || d.linkByIndex(p.Ifindex) < 0,
			release:  func(aodv.Hop) error { return p.Release() }, reject: p.Reject, drop: p.Drop,
		})
	} else if copied, err := kernelroute.NewPacket(p.Copy); err == nil {
		held := r.trapped(copied)
		held.entering = true
		held.release = func(via aodv.Hop) error {
			return d.table.Release(copied.AsLocal(p.Mark, p.Priority), d.links[via.Interface].Index)
		}
		r.route(held)
	}
}

// route hands a packet to the core. With no link a search would only run up its backoff,
// and delay the traffic once the link is back.
func (r *router) route(p *heldPacket) {
	if p.source.Is6() && p.source.IsLinkLocalUnicast() { // such as a relay's redirect, which no next hop would pass on
		p.Discard(aodv.NoRoute)
		return
	}
	if !r.d.online(r) || !r.plan.Accepts(p.destination) {
		p.refuse()
		return
	}
	r.node.Route(r.d.now(), p)
}

// Source implements [aodv.Packet].
func (p *heldPacket) Source() netip.Addr {
	if p.entering {
		return p.r.plan.Identity()
	}
	return p.source
}

// Destination implements [aodv.Packet].
func (p *heldPacket) Destination() netip.Addr { return p.destination }

// Release implements [aodv.Packet].
func (p *heldPacket) Release(via aodv.Hop) {
	p.r.d.expectTraffic()
	if err := p.release(via); !errors.Is(err, syscall.EPERM) { // that is the firewall's verdict
		p.r.d.kernelFailed("cannot send a held packet on", err)
	}
}

// Discard implements [aodv.Packet]. Only a failed search is reported to the sender:
// other losses pass, and an ICMP error would end a connection that is being opened.
func (p *heldPacket) Discard(loss aodv.Loss) {
	if loss != aodv.Unreachable {
		p.r.d.kernelFailed("cannot drop a held packet", p.drop())
		return
	}
	p.r.logFailedSearch(p.destination)
	p.refuse()
}

func (p *heldPacket) refuse() {
	p.r.d.log.Debug("unreachable", "source", p.source, "destination", p.destination)
	p.r.d.kernelFailed("cannot report an unreachable host", p.reject())
}

// unanswered says why a search may have failed.
func unanswered(diameter int) string {
	return fmt.Sprintf("no node answered the search; it is down, cut off, or more than net_diameter = %d hops away", diameter)
}

// logFailedSearch writes one line for a search, however many packets waited for it.
func (r *router) logFailedSearch(destination netip.Addr) {
	if failed := r.node.Stats().SearchesFailed; failed > r.failuresLogged {
		r.failuresLogged = failed
		r.d.log.Warn("a destination is unreachable", "destination", destination, "why", unanswered(r.d.cfg.Core.NetDiameter))
	}
}
