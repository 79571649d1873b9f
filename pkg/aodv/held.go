package aodv

// heldPerDestination leaves room for other destinations when one is unreachable.
func (c *Config) heldPerDestination() int { return (c.MaxHeld + 1) / 2 }

// roomToHold reports whether one more packet can wait. The oldest search of the backlog gives way to it.
func (d *discovery) roomToHold(s *search) bool {
	if s != nil && len(s.held) >= d.cfg.heldPerDestination() {
		return false
	}
	if waiting := d.backlog.searches; d.held >= d.cfg.MaxHeld && len(waiting) > 0 && waiting[0] != s {
		d.abandon(waiting[0], Overflow)
	}
	return d.held < d.cfg.MaxHeld
}

func (d *discovery) hold(s *search, p Packet) {
	s.held = append(s.held, p)
	d.held++
}

func (d *discovery) discard(p Packet, why Loss) {
	d.stats.Discarded++
	p.Discard(why)
}

// release ends the search that waits for a route, if there is one, and sends its packets on.
func (d *discovery) release(r *route) {
	if len(d.searches) == 0 || !r.valid() {
		return
	}
	if r.network.IsValid() || d.routes.networkOf(d.self(), r.dst, false) != nil {
		d.releaseNetwork(r)
	}
	s := d.searches[r.dst]
	if s == nil || s.goal == toImprove {
		return
	}
	d.end(s)
	if s.goal == toRepair {
		s.repaired(r)
	}
	d.reroute(s.held)
}

// releaseNetwork ends every search for an address that a route under another destination now serves.
func (d *discovery) releaseNetwork(r *route) {
	for _, dst := range sortedAddrs(d.searches) {
		if s := d.searches[dst]; s != nil && dst != r.dst && s.goal == toFind && d.routes.towards(s.sought) == r {
			d.end(s)
			d.reroute(s.held)
		}
	}
}

// reroute sends on the packets of a search that has ended. A network's route need not serve them all.
func (d *discovery) reroute(held []Packet) {
	for _, p := range held {
		d.route(d.now, p)
	}
}
