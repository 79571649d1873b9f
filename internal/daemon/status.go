package daemon

import (
	"cmp"
	"net/netip"
	"reflect"
	"slices"
	"time"

	"mcrd/internal/config/settings"
	"mcrd/internal/control"
	"mcrd/internal/linkstate"
	"mcrd/pkg/aodv"
)

// status shares no memory with the loop, since another goroutine encodes it.
func (d *daemon) status() control.Status {
	s := control.Status{
		Protocol:   d.cfg.Protocol,
		Uptime:     seconds(d.now()),
		Prefixes:   []netip.Prefix{},
		Interfaces: []control.Interface{},
		Neighbours: []control.Neighbour{},
		Routes:     []control.Route{},
		Keys:       d.fingerprints(),
		Lacks:      list(d.lacks),
		Conflicts:  []control.Conflict{},
		Counters:   map[string]uint64{},
		Settings:   map[string]string{},
	}
	for _, u := range d.uplinks {
		s.Uplinks = append(s.Uplinks, describeUplink(u))
	}
	for _, l := range d.meshLinks() {
		i := l.status()
		s.Interfaces, s.Conflicts = append(s.Interfaces, i), append(s.Conflicts, l.duplicates...)
		if i.Busy != nil && (s.Busy == nil || *i.Busy > *s.Busy) {
			s.Busy, s.LoadSource = i.Busy, i.LoadSource
		}
	}
	for _, setting := range settings.List(d.cfg.Core) {
		s.Settings[setting.Key] = setting.Value
	}
	tally(s.Counters).add("", reflect.ValueOf(d.counters))
	if d.hook != nil {
		stats := d.hook.Stats()
		s.Counters["ecn_queued"] = stats.Queued
		s.Counters["ecn_marked"] = stats.Marked
		s.Counters["ecn_queue_errors"] = stats.QueueErrors
		s.Counters["ruleset_rebuilds"] = stats.Rebuilds
	}
	for _, r := range d.routers {
		r.addStatus(&s)
	}
	return s
}

func (l *link) status() control.Interface {
	state := l.radio.State()
	i := control.Interface{
		Name:            l.Name,
		State:           l.state(),
		Addresses:       []netip.Prefix{},
		Cost:            l.price.Cost,
		Backup:          l.price.Backup,
		Monitor:         unlessEmpty(state.Monitor),
		Busy:            ifKnown(state.Busy),
		LoadSource:      unlessEmpty(string(state.Source)),
		NAV:             ifKnown(state.NAV),
		Airtime:         ifKnown(state.Airtime),
		Survey:          ifKnown(state.Survey),
		Queue:           ifKnown(state.Queue),
		MarkRate:        l.markRate,
		Frames:          state.Frames,
		FramesMalformed: state.Malformed,
		FramesDropped:   state.Dropped,
		Lacks:           []control.Lack{},
	}
	for _, p := range l.Addrs {
		if p.Addr().Is4() || !p.Addr().IsLinkLocalUnicast() {
			i.Addresses = append(i.Addresses, p)
		}
	}
	for _, lack := range state.Lacks {
		i.Lacks = append(i.Lacks, control.Lack(lack))
	}
	return i
}

func (r *router) addStatus(s *control.Status) {
	s.Prefixes = append(s.Prefixes, r.plan.Prefixes...)
	tally(s.Counters).add("", reflect.ValueOf(aodv.Stats{})) // every key is there in every state
	for name, count := range r.retired {
		s.Counters[name] += count
	}
	if err := r.store.Err(); err != nil {
		s.Lacks = append(s.Lacks, storeLack(err))
	}
	if r.node == nil {
		s.Sequence = cmp.Or(s.Sequence, uint32(r.sequence))
		if r.problem != "" {
			s.Lacks = append(s.Lacks, control.Lack{What: "an address", Why: r.problem})
		}
		return
	}
	now := r.d.now()
	s.Conflicts = append(s.Conflicts, r.conflicts()...)
	if s.Address == nil {
		s.Address, s.Sequence = new(r.plan.Identity()), uint32(r.node.Sequence())
	}
	tally(s.Counters).add("", reflect.ValueOf(r.node.Stats()))
	if gateway, ok := r.describeGateway(); ok {
		s.Gateways = append(s.Gateways, gateway)
	}
	for _, n := range r.node.Neighbours() {
		l := r.d.links[n.Interface]
		known := l.radio.Link(n.Addr)
		s.Neighbours = append(s.Neighbours, control.Neighbour{
			Address:     n.Addr,
			Interface:   l.Name,
			Heard:       seconds(now - n.Heard),
			Blacklisted: n.Blacklisted,
			Signal:      ifKnown(known.Signal),
			Rate:        ifKnown(known.Rate),
		})
	}
	s.Routes = slices.Grow(s.Routes, len(r.routes))
	for _, route := range r.node.Routes() {
		s.Routes = append(s.Routes, r.describeRoute(route, now))
	}
}

func (r *router) describeRoute(route aodv.Route, now aodv.Time) control.Route {
	destination := route.Destination.String()
	if route.Destination.IsSingleIP() {
		destination = route.Destination.Addr().String()
	}
	return control.Route{
		Destination: destination,
		Source:      route.Source,
		Gateway:     route.Gateway,
		NextHop:     route.Via.Addr,
		Interface:   r.d.links[route.Via.Interface].Name,
		Hops:        route.Hops,
		Path:        list(route.Path),
		Metric:      string(route.Metric),
		Cost:        route.Cost,
		Reason:      route.Reason,
		Sequence:    uint32(route.Sequence),
		Expires:     seconds(route.Expires - now),
	}
}

// A tally holds counters by name.
type tally map[string]uint64

// add adds each field of a struct of counters: Sent.Requests goes to sent_requests.
func (t tally) add(prefix string, counters reflect.Value) {
	for field, value := range counters.Fields() {
		if name := prefix + settings.Key(field.Name); value.Kind() == reflect.Struct {
			t.add(name+"_", value)
		} else {
			t[name] += value.Uint()
		}
	}
}

// list copies a slice into one that is not nil, which JSON would show as null.
func list[T any](s []T) []T { return append([]T{}, s...) }

func seconds(d time.Duration) float64 { return float64(max(0, d).Milliseconds()) / 1000 }

func ifKnown[T any](o linkstate.Optional[T]) *T {
	if !o.Known {
		return nil
	}
	return &o.Value
}

func unlessEmpty(s string) *string {
	if s == "" {
		return nil
	}
	return &s
}
