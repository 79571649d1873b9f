package daemon

import (
	"time"

	"mcrd/internal/auth"
	"mcrd/internal/daemon/udplink"
	"mcrd/pkg/aodv"
)

func (d *daemon) logKeys() {
	if len(d.cfg.Keys) == 0 {
		d.log.Warn("no key, so anyone in range can change routes; see 'mcrd keygen' and --key-file")
	} else {
		d.log.Info("authenticating", "keys", d.fingerprints())
	}
}

// followKeys brings the guard in line with the configuration.
func (r *router) followKeys() {
	switch keys := r.d.cfg.Keys; {
	case len(keys) == 0:
		r.guard = nil
	case r.guard == nil:
		r.guard = auth.NewGuard(time.Now(), keys, &r.d.counters.Auth)
	default:
		r.guard.SetKeys(keys)
	}
}

func (d *daemon) fingerprints() []string {
	all := []string{}
	for _, key := range d.cfg.Keys {
		all = append(all, key.String())
	}
	return all
}

// seal signs a datagram, if there are keys.
func (r *router) seal(datagram aodv.Datagram) aodv.Datagram {
	if r.guard == nil {
		return datagram
	}
	return r.guard.Seal(time.Now(), r.plan.Identity(), datagram)
}

// authenticate returns the messages that a datagram's arrival lets the core have, and notes its station.
func (r *router) authenticate(arrival udplink.Arrival) []aodv.Datagram {
	sender := r.d.neighbour(arrival.Peer)
	if r.guard == nil {
		r.d.stations.Learn(sender, arrival.Station)
		return []aodv.Datagram{arrival.Datagram}
	}
	outcome, signed := r.open(arrival.Datagram)
	if len(outcome.Deliver) > 0 {
		r.d.stations.Learn(sender, arrival.Station)
	} else if signed {
		r.d.kernelFailed("cannot drop a neighbour's address", r.d.stations.Suspect(sender, arrival.Station))
	}
	if outcome.Reply.Payload != nil {
		r.Send(outcome.Reply)
	}
	return outcome.Deliver
}

// open hands a datagram to the guard, and logs a refusal.
func (r *router) open(datagram aodv.Datagram) (outcome auth.Outcome, ok bool) {
	outcome, err := r.guard.Open(time.Now(), r.plan.Identity(), datagram)
	if err != nil {
		r.d.log.Warn("a message failed authentication", "from", datagram.Peer.Addr, "why", err)
	}
	return outcome, err == nil
}
