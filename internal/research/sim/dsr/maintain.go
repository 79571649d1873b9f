package dsr

import (
	"slices"

	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/sim/stack"
)

// Failed takes a link as broken, tells each source that was using it, and saves what it can
// of the packets that were to cross it (RFC 4728 §8.3.4).
func (r *Router) Failed(to int, p *stack.Packet) {
	broken := link{r.id, to}
	stranded := append([]*stack.Packet{p}, r.host.Recall(to)...)
	if slices.ContainsFunc(stranded, func(p *stack.Packet) bool { return p.Data != nil }) {
		r.host.LinkBroke()
	}
	r.forget(broken)
	told := []int{r.id}
	for _, p := range stranded {
		// An error about an error would only add to the load that lost the first.
		if path := r.routeOf(p); path != nil && headerOf(p).broken == nil && !slices.Contains(told, path[0]) {
			told = append(told, path[0])
			r.sendControl(&header{route: path.upTo(r.id).reversed(), broken: &broken})
		}
	}
	cause := outcome.RetryLimit
	for _, p := range stranded {
		switch {
		case p.Data != nil && p.From == nil:
			r.lastError, r.lastErrorAt = &broken, r.clock.Now()
			r.originate(p)
		case !r.salvage(p):
			r.host.Drop(p, cause)
		}
		cause = outcome.NoRoute // the others were never tried
	}
}

// salvage sends a packet on by a route from this node's cache (§8.3.6). A reply is not worth
// it, since the route that it carries has the broken link.
func (r *Router) salvage(p *stack.Packet) bool {
	h := headerOf(p)
	if !r.cfg.Salvage || h.reply != nil || h.salvaged >= maxSalvageCount || r.past(r.cfg.SalvageLimit) {
		return false
	}
	path := r.cache.find(p.Dst)
	if path == nil {
		return false
	}
	p.Header = &header{route: path, salvaged: h.salvaged + 1, broken: h.broken, unknown: h.unknown}
	r.host.Transmit(path[1], p)
	return true
}

// forget stops all use of a link.
func (r *Router) forget(l link) {
	r.cache.forget(l)
	for _, to := range r.peers {
		if len(to.route.before(l)) < len(to.route) {
			r.reroute(to)
		}
	}
}

// shorten sends a gratuitous reply if an overheard packet is yet to come here by a longer way (§8.1.5).
func (r *Router) shorten(path route, from, to int) {
	rest := path.from(to).from(r.id)
	if rest == nil {
		return
	}
	key, now := link{path[0], from}, r.clock.Now()
	if at, ok := r.shortened[key]; ok && now-at < gratReplyHoldoff {
		return
	}
	r.shortened[key] = now
	short := slices.Concat(path.upTo(from), rest)
	r.sendControl(&header{route: short.upTo(r.id).reversed(), reply: &reply{path: short}})
}
