package doctor

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"

	"mcrd/internal/addrplan"
	"mcrd/internal/control"
	"mcrd/internal/uplink"
)

const uplinkCheck = "uplink"

// An exit is an interface by which the node offers the mesh a way out, in one family.
type exit struct {
	name    string
	network netip.Prefix
}

func (e *exam) checkUplinks() {
	for _, name := range e.cfg.Uplinks {
		link, err := netlink.LinkByName(name)
		if err != nil {
			e.fault(uplinkCheck, "the uplink "+name+" does not exist", "name the interface that 'ip route show default' gives")
		} else if e.isMesh(link.Attrs().Index) {
			e.fault(uplinkCheck, "the uplink "+name+" is a mesh interface", "name the interface that has this host's own default route")
		} else if detail, fix := unfit(link, "--uplink"); detail != "" {
			e.fault(uplinkCheck, detail, fix)
		} else {
			e.checkUplink(name)
		}
	}
}

// checkUplink asks for a default route in one of the mesh's families. Many uplinks lack the other.
func (e *exam) checkUplink(name string) {
	states, err := uplink.Read([]string{name})
	if err != nil {
		e.add(uplinkCheck, Unknown, "%s: %v", name, err)
		return
	}
	states = slices.DeleteFunc(states, func(s uplink.State) bool { return !e.ownAddress(addrplan.FamilyOf(s.Default.Addr())).IsValid() })
	report := e.fault
	if slices.ContainsFunc(states, func(s uplink.State) bool { return s.Up }) {
		report = e.advise
	}
	for _, s := range states {
		subject := fmt.Sprintf("%s offers no %s way out: ", name, addrplan.FamilyOf(s.Default.Addr()))
		if !s.Up {
			report(uplinkCheck, subject+s.Why, fmt.Sprintf("connect it and run its DHCP client, or: %s route add default via ROUTER dev %s", ipCommand(s.Default), name))
			continue
		}
		e.exits = append(e.exits, exit{name, s.Default})
		failing := slices.IndexFunc(e.status.Uplinks, func(u control.Uplink) bool {
			return u.Interface == name && u.Network == s.Default && u.State != "up"
		})
		if failing < 0 {
			e.add(uplinkCheck, OK, "%s has an %s default route", name, addrplan.FamilyOf(s.Default.Addr()))
			continue
		}
		e.fault(uplinkCheck, subject+e.status.Uplinks[failing].Why,
			fmt.Sprintf("mend the line, or give --uplink-check a host that answers: ping -I %s ADDRESS", name))
	}
}

func ipCommand(p netip.Prefix) string {
	if p.Addr().Is4() {
		return "ip"
	}
	return "ip -6"
}
