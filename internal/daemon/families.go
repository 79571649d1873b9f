package daemon

import (
	"cmp"
	"errors"

	"mcrd/internal/addrplan"
	"mcrd/internal/daemon/udplink"
	"mcrd/pkg/kernelroute"
)

// requirePrefix refuses a node whose addresses leave it nothing to route.
// An address may yet come, but no prefix will.
func (d *daemon) requirePrefix() error {
	plans, problems := addrplan.MakeAll(d.table.Interfaces(), d.cfg.Prefixes)
	if err := cmp.Or(problems...); len(plans.Prefixes()) == 0 && errors.As(err, new(addrplan.NoPrefixError)) {
		return err
	}
	return nil
}

// openIPv6 adds the IPv6 router once it is wanted, so that an IPv4 mesh has no trace of one.
func (d *daemon) openIPv6(links []kernelroute.Interface) {
	if d.routers[len(d.routers)-1].family == addrplan.IPv6 || !addrplan.IPv6.Wanted(links, d.cfg.Prefixes) {
		return
	}
	conn, err := udplink.Listen6(kernelroute.OnLinkMark)
	if err != nil {
		d.lack(string(addrplan.IPv6), err.Error())
		return
	}
	d.regain(string(addrplan.IPv6))
	d.conn6 = conn
	d.routers = append(d.routers, newRouter(d, conn, addrplan.IPv6))
	d.readers.Go(func() { pump(d, conn.Receive, d.datagrams) })
}

// closeIPv6 has a fixed place among the undoings, because the router may open at any time
// and must still have its socket when it stops.
func (d *daemon) closeIPv6() error {
	if d.conn6 == nil {
		return nil
	}
	return d.conn6.Close()
}
