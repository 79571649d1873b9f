package daemon

import (
	"errors"
	"net"
	"slices"
	"strings"
	"time"

	"mcrd/internal/control"
	"mcrd/internal/daemon/arp"
	"mcrd/internal/input/suggest"
	"mcrd/internal/radio"
	"mcrd/pkg/aodv"
	"mcrd/pkg/kernelroute"
)

// recheckInterval bounds how often traffic makes an offline daemon look at its links.
const recheckInterval = 20 * time.Millisecond

// A link is a mesh interface, as last seen.
type link struct {
	kernelroute.Interface
	retired    bool   // it is no longer one
	order      int    // in the configuration
	monitor    string // as configured
	price      aodv.Price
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

// openLinks fails if a radio does, which later only costs that interface.
func (d *daemon) openLinks() error {
	d.undo = append(d.undo, func() (err error) {
		for _, l := range d.meshLinks() {
			err = errors.Join(err, l.radio.Close())
		}
		return err
	})
	for _, seen := range d.table.Interfaces() {
		l, err := d.addLink(seen.Name)
		if err != nil {
			return err
		}
		if l.Interface = seen; !l.Up {
			d.logLink(l)
		}
	}
	return nil
}

// meshLinks returns the links that are not retired, in the order of the configuration.
func (d *daemon) meshLinks() (links []*link) {
	for _, l := range d.links {
		if !l.retired {
			links = append(links, l)
		}
	}
	slices.SortStableFunc(links, func(a, b *link) int { return a.order - b.order })
	return links
}

// addLink opens the radio of an interface that has joined the mesh.
func (d *daemon) addLink(name string) (l *link, err error) {
	l = &link{Interface: kernelroute.Interface{Name: name}, monitor: d.cfg.Monitor(name)}
	l.radio, err = radio.Open(radio.Options{
		Interface: name,
		Monitor:   l.monitor,
		Source:    d.cfg.LoadSource,
		Window:    d.cfg.Core.LoadWindow,
		TxStatus:  d.txStatus,
		Medium:    d.opts.Medium,
		Logger:    d.log,
	})
	if err != nil {
		return nil, err
	}
	if free := slices.IndexFunc(d.links, func(l *link) bool { return l.retired }); free >= 0 {
		d.links[free] = l
	} else {
		d.links = append(d.links, l)
	}
	return l, nil
}

// retire takes an interface out of the mesh.
func (d *daemon) retire(l *link) {
	d.log.Info("interface has left the mesh", "interface", l.Name)
	d.linkDown(l)
	d.kernelFailed("cannot close a radio", l.radio.Close())
	*l = link{retired: true, radio: l.radio} // a message on its way may still name the place
}

func (d *daemon) linkDown(l *link) {
	if !l.Up {
		return
	}
	l.Up = false
	d.mark(l, 0)
	d.stations.Forget(l.Index)
	for r := range d.running() {
		r.node.InterfaceDown(d.now(), slices.Index(d.links, l))
	}
}

// syncKernel repairs what others have changed in the kernel, and follows the links.
func (d *daemon) syncKernel() {
	d.kernelFailed("cannot bring the kernel up to date", d.table.Sync())
	d.followLinks()
	d.summarise()
}

func (d *daemon) followLinks() {
	links := d.table.Interfaces()
	var names []string
	for _, seen := range links {
		names = append(names, seen.Name)
	}
	for _, l := range d.meshLinks() {
		if !slices.Contains(names, l.Name) || l.monitor != d.cfg.Monitor(l.Name) {
			d.retire(l)
		}
	}
	for order, seen := range links {
		d.kernelFailed("cannot take up an interface", d.followLink(seen, order))
	}
	if d.hook != nil {
		d.kernelFailed("cannot change the interfaces of the nftables table", d.hook.SetInterfaces(names))
	}
	d.openIPv6(links)
	for _, r := range d.routers {
		r.followAddresses(links)
	}
	for r := range d.running() {
		for position, l := range d.links {
			r.node.SetPrice(d.now(), position, l.price)
		}
	}
	d.limitHolding()
}

func (d *daemon) followLink(seen kernelroute.Interface, order int) (err error) {
	var l *link
	if position := d.linkByName(seen.Name); position >= 0 {
		l = d.links[position]
	} else if l, err = d.addLink(seen.Name); err != nil {
		return err
	}
	changed := l.Up != seen.Up || l.Index != seen.Index
	if changed {
		d.linkDown(l)
	}
	l.Interface, l.order = seen, order
	l.price.Cost, l.price.Backup = d.cfg.Price(l.Name)
	d.followDuplicates(l)
	if changed {
		d.logLink(l)
	}
	if changed && l.Up {
		for r := range d.running() {
			r.node.Greet(d.now())
		}
	}
	return nil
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

// linkByName is linkByIndex for a name.
func (d *daemon) linkByName(name string) int {
	return slices.IndexFunc(d.links, func(l *link) bool { return l.Name == name })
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
