package daemon

import (
	"errors"
	"fmt"
	"time"

	"mcrd/internal/auth"
	"mcrd/internal/daemon/arp"
	"mcrd/internal/daemon/udplink"
	"mcrd/pkg/aodv"
)

// An arrival is a datagram, and the router whose socket it came to.
type arrival struct {
	udplink.Arrival
	to *router
}

// listen passes what a router's socket reads to the loop.
func (r *router) listen(read func() (udplink.Arrival, error)) {
	r.d.readers.Go(func() {
		pump(r.d, func() (arrival, error) { a, err := read(); return arrival{a, r}, err }, r.d.arrivals)
	})
}

// receive is a datagram's whole way to the core: it is screened, authenticated and delivered.
// What the core does about it comes out in host.go.
func (r *router) receive(a udplink.Arrival) {
	if a.Status != nil {
		r.requested(a.Peer.Addr, a.Status)
		return
	}
	sender := arp.Neighbour{Addr: a.Peer.Addr, Ifindex: a.Peer.Interface}
	position, ok := r.screen(a)
	if !ok {
		return
	}
	a.Peer.Interface = position // the core's number for it, in place of the kernel's
	if a.Refused {
		r.node.Refused(r.d.now(), a.Peer)
		return
	}
	for _, message := range r.authenticate(a, sender) {
		r.deliver(message, a.ToSubnet)
	}
}

// screen passes a datagram from another node of the mesh, and returns the position of its link.
func (r *router) screen(a udplink.Arrival) (position int, ok bool) {
	from := a.Peer.Addr
	switch {
	case r.plan.Owns(from):
		r.receiveOwn(a)
		return 0, false
	case a.Overheard: // it is from an address that this node has given up
		return 0, false
	}
	online := r.d.online(r) // first, since it may find new links
	switch position = r.d.linkByIndex(a.Peer.Interface); {
	case !online || position < 0:
		r.d.counters.DatagramsIgnored++
	case !r.plan.Accepts(from):
		r.d.counters.SendersRefused++
		r.d.log.Warn("refused a sender outside the mesh; if it belongs, widen --prefix", "from", from, "prefixes", r.plan.Prefixes)
	default:
		return position, true
	}
	return 0, false
}

// authenticate returns the messages that a datagram's arrival lets the core have, and notes its station.
func (r *router) authenticate(a udplink.Arrival, sender arp.Neighbour) []aodv.Datagram {
	outcome, signed := r.unseal(a.Datagram)
	if len(outcome.Deliver) > 0 {
		r.d.stations.Learn(sender, a.Station)
		r.d.links[a.Peer.Interface].radio.Meet(sender.Addr, a.Station)
	} else if signed {
		r.d.kernelFailed("cannot drop a neighbour's address", r.d.stations.Suspect(sender, a.Station))
	}
	if outcome.Reply.Payload != nil {
		r.Send(outcome.Reply)
	}
	return outcome.Deliver
}

// unseal hands a datagram to the guard, and logs a refusal. Without keys every datagram passes.
func (r *router) unseal(datagram aodv.Datagram) (outcome auth.Outcome, ok bool) {
	if r.guard == nil {
		return auth.Outcome{Deliver: []aodv.Datagram{datagram}}, true
	}
	outcome, err := r.guard.Open(time.Now(), r.plan.Identity(), datagram)
	if err != nil {
		r.d.log.Warn("a message failed authentication", "from", datagram.Peer.Addr, "why", err)
	}
	return outcome, err == nil
}

func (r *router) deliver(message aodv.Datagram, toSubnet bool) {
	now, from, replies := r.d.now(), message.Peer, r.node.Stats().Received.Replies
	switch err := r.node.Receive(now, message); {
	case errors.Is(err, aodv.ErrAddressConflict):
		r.reportConflict(fmt.Sprintf("%v passed on a request in this node's name that it never sent", from.Addr))
	case err != nil:
		r.d.log.Warn("refused a message", "from", from.Addr, "why", err)
	case toSubnet:
		r.subnetPeers.note(now, from)
	}
	if r.node.Stats().Received.Replies > replies {
		r.d.expectTraffic()
	}
	r.save()
}
