package dsdv

import (
	"math"
	"slices"
	"time"

	"mcrd/internal/metric"
	"mcrd/internal/research/sim/stack"
)

const (
	// advertSize is the bytes of an address, a sequence number and a metric.
	advertSize = 12
	// maxAdverts fit a packet of 1500 bytes.
	maxAdverts = (1500 - stack.UDPOverhead) / advertSize
)

// An advert is one entry of an update.
type advert struct {
	dst  int
	seq  seq
	path metric.Path
}

// An update is the payload of DSDV's only message.
type update []advert

func (u update) Size() int { return advertSize * len(u) }

// significant reports whether news is worth a triggered update (PARMA §3.2.3).
func (r *Router) significant(advertised, news advert) bool {
	switch {
	case advertised.seq.reachable() != news.seq.reachable():
		return true
	case !news.seq.reachable():
		return false
	case r.cfg.TriggerOnSequence && advertised.seq != news.seq:
		return true
	case advertised.path.Cost == 0: // the hop count has no cost
		return advertised.path != news.path
	}
	change := math.Abs(float64(news.path.Cost - advertised.path.Cost))
	return change > 0 && change >= r.cfg.TriggerChange*float64(advertised.path.Cost)
}

// trigger puts a destination in the next triggered update.
func (r *Router) trigger(d *destination) {
	if d.urgent = true; !r.triggered.Pending() {
		r.triggered.Set(max(r.clock.Now(), r.quietUntil) + r.upTo(jitter))
	}
}

func (r *Router) sendTriggered() { r.send(false) }

func (r *Router) sendPeriodic() {
	r.seq += 2
	r.send(true)
	// Without some spread, two nodes whose updates collide once would collide for ever.
	spread := r.cfg.UpdateInterval / 10
	r.periodic.After(r.cfg.UpdateInterval - spread/2 + r.upTo(spread))
}

func (r *Router) send(full bool) {
	all := update{{dst: r.host.ID(), seq: r.seq}}
	for _, d := range r.table {
		if d.urgent || full && d.settled.seq != 0 {
			d.advertised, d.urgent = d.advert(), false
			all = append(all, d.advertised)
		}
	}
	for part := range slices.Chunk(all, maxAdverts) {
		r.host.Transmit(stack.Broadcast, &stack.Packet{Src: r.host.ID(), Dst: stack.Broadcast, Size: stack.UDPOverhead, TTL: 1, Header: part})
	}
	r.triggered.Stop()
	r.quietUntil = r.clock.Now() + r.cfg.TriggerGap
}

func (r *Router) upTo(d time.Duration) time.Duration {
	return time.Duration(r.host.Rand().Int64N(int64(d)))
}
