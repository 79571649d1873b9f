package daemon

import (
	"errors"
	"net/netip"
	"syscall"
	"time"

	"mcrd/pkg/aodv"
)

// Send implements [aodv.Host].
func (r *router) Send(datagram aodv.Datagram) {
	if datagram.Peer.Addr.IsValid() {
		r.resolve(datagram.Peer)
		r.sendOn(r.d.links[datagram.Peer.Interface], datagram)
		return
	}
	for _, l := range r.d.links {
		r.sendOn(l, datagram)
	}
	for _, peer := range r.subnetPeers.current(r.d.now()) {
		datagram.Peer = peer.Hop
		r.sendOn(r.d.links[peer.Interface], datagram)
	}
}

func (r *router) sendOn(l *link, datagram aodv.Datagram) {
	self := r.plan.Identity()
	if !l.Up || !self.IsValid() {
		return
	}
	datagram.Peer.Interface, datagram.Payload = l.Index, l.price.Label(datagram.Payload)
	if r.guard != nil {
		datagram = r.guard.Seal(time.Now(), self, datagram)
	}
	if err := r.conn.Send(self, datagram); err != nil {
		r.d.counters.SendErrors++
		message := "cannot send a message"
		if errors.Is(err, syscall.EPERM) {
			message += "; the firewall must let UDP port 654 out"
		}
		r.d.log.Warn(message, "interface", l.Name, "error", err)
	}
}

// Knock implements [aodv.SiteHost].
func (r *router) Knock(to aodv.Hop) {
	if l := r.d.links[to.Interface]; l.Up && r.plan.Identity().IsValid() {
		_ = r.conn.Knock(r.plan.Identity(), aodv.Hop{Addr: to.Addr, Interface: l.Index}) // if it fails, so does the probe beside it
	}
}

// resolve spares the kernel the asking for a neighbour's link-layer address.
func (r *router) resolve(hop aodv.Hop) {
	r.d.kernelFailed("cannot set a neighbour's address", r.d.stations.Use(time.Now(), r.d.neighbour(hop)))
}

// SetRoute implements [aodv.Host].
func (r *router) SetRoute(destination netip.Prefix, via aodv.Hop) {
	l := r.d.links[via.Interface]
	r.d.log.Debug("route set", "destination", destination, "via", via.Addr, "interface", l.Name)
	r.routes[destination] = struct{}{}
	r.resolve(via)
	r.d.kernelFailed("cannot set a route", r.d.table.Replace(destination, via.Addr, l.Index))
}

// DeleteRoute implements [aodv.Host].
func (r *router) DeleteRoute(destination netip.Prefix) {
	r.d.log.Debug("route deleted", "destination", destination)
	delete(r.routes, destination)
	r.d.kernelFailed("cannot delete a route", r.d.table.Delete(destination))
}

// Radio implements [aodv.Host].
func (r *router) Radio(iface int) aodv.Radio {
	state := r.d.links[iface].radio.State()
	return state.ForRouting(r.d.cfg.LoadSource)
}

// Link implements [aodv.Host].
func (r *router) Link(to aodv.Hop) aodv.Link {
	return r.d.links[to.Interface].radio.Link(to.Addr).ForRouting()
}
