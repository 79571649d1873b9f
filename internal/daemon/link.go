package daemon

import (
	"net"
	"slices"
	"strings"
	"time"

	"mcrd/internal/arp"
	"mcrd/internal/control"
	"mcrd/internal/radio"
	"mcrd/internal/suggest"
	"mcrd/pkg/aodv"
	"mcrd/pkg/kernelroute"
)

// recheckInterval bounds how often traffic makes an offline daemon look at its links.
const recheckInterval = 20 * time.Millisecond

// A link is a mesh interface, as last seen.
type link struct {
	kernelroute.Interface
	radio      *radio.Radio
	markRate   float64
	duplicates []control.Conflict
}

func (l *link) state() string {
	switch {
	case l.Index == 0:
		return "missing"
	case !l.Up:
		return "down"
	}
	return "up"
}

func (d *daemon) openLinks() error {
	for i, seen := range d.table.Interfaces() {
		r, err := radio.Open(radio.Options{
			Interface: seen.Name,
			Monitor:   d.cfg.Interfaces[i].Monitor,
			Source:    radio.Source(d.cfg.LoadSource),
			Window:    d.cfg.Core.LoadWindow,
			TxStatus:  d.txStatus,
			Logger:    d.log,
		})
		if err != nil {
			return err
		}
		d.undo = append(d.undo, r.Close)
		l := &link{Interface: seen, radio: r}
		d.links = append(d.links, l)
		if !l.Up {
			d.logLink(l)
		}
	}
	return nil
}

// syncKernel repairs what others have changed in the kernel, and follows the links.
func (d *daemon) syncKernel() {
	d.kernelFailed("cannot bring the kernel up to date", d.table.Sync())
	d.followLinks()
	d.summarise()
}

func (d *daemon) followLinks() {
	links := d.table.Interfaces()
	for position, seen := range links {
		l := d.links[position]
		changed := l.Up != seen.Up || l.Index != seen.Index
		if changed && l.Up {
			l.Up = false
			d.mark(l, 0)
			d.stations.Forget(l.Index)
			d.routers.each(func(r *router) { r.linkDown(position) })
		}
		l.Interface = seen
		d.followDuplicates(l)
		if changed {
			d.logLink(l)
		}
		if changed && l.Up {
			d.routers.each((*router).greet)
		}
	}
	d.openIPv6(links)
	d.routers.each(func(r *router) { r.followAddresses(links) })
	d.limitHolding()
}

func (d *daemon) logLink(l *link) {
	switch {
	case l.Up:
		d.log.Info("interface is up", "interface", l.Name)
	case l.Index != 0:
		d.log.Warn("interface is down or has no carrier; waiting for it", "interface", l.Name)
	default:
		present := interfaceNames()
		d.log.Warn("interface does not exist; waiting for it"+suggest.Hint(l.Name, present),
			"interface", l.Name, "present", strings.Join(present, ","))
	}
}

// interfaceNames lists what a user may have meant. It is only a hint, so a failure gives none.
func interfaceNames() []string {
	all, _ := net.Interfaces()
	var names []string
	for _, i := range all {
		if i.Flags&net.FlagLoopback == 0 && i.Name != kernelroute.TrapName {
			names = append(names, i.Name)
		}
	}
	return names
}

// linkByIndex returns the position of the link that the kernel knows by index, or -1.
func (d *daemon) linkByIndex(index int) int {
	return slices.IndexFunc(d.links, func(l *link) bool { return l.Index == index })
}

// neighbour names a hop as the kernel does.
func (d *daemon) neighbour(hop aodv.Hop) arp.Neighbour {
	return arp.Neighbour{Addr: hop.Addr, Ifindex: d.links[hop.Interface].Index}
}

// online reports whether a router can reach anyone. Traffic may come before the notice
// that a link or an address is back, so it looks again before it says no.
func (d *daemon) online(r *router) bool {
	ready := func() bool { return r.node != nil && slices.ContainsFunc(d.links, func(l *link) bool { return l.Up }) }
	if !ready() && d.rechecks.Allow() {
		d.syncKernel()
	}
	return ready()
}
