package doctor

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"

	"mcrd/internal/addrplan"
	"mcrd/internal/config"
	"mcrd/internal/control"
	"mcrd/pkg/kernelroute"
)

// An exam is one pass over the machine.
type exam struct {
	Report
	cfg      config.Config
	links    []kernelroute.Interface // those that exist and can carry the mesh
	plans    addrplan.Plans
	prefixes []netip.Prefix // of the plans
	host     hostRouting
	exits    []exit
	status   control.Status // zero unless the daemon runs and answers
}

// Examine checks the caller's network namespace against a configuration.
func Examine(ctx context.Context, cfg config.Config) (Report, error) {
	links, err := kernelroute.ReadInterfaces(cfg.Patterns())
	if err != nil {
		return Report{}, err
	}
	e := &exam{cfg: cfg}
	if e.host, err = readHostRouting(); err != nil {
		return Report{}, err
	}
	// The trap lasts exactly as long as its daemon, and anyone may see it.
	if _, err := net.InterfaceByName(kernelroute.TrapName); err == nil {
		e.Running = true
		e.status, _ = control.GetStatus(ctx, cfg.Socket) // it only adds to what the kernel shows
	}
	e.checkPatterns(links)
	for _, l := range links {
		if e.checkInterface(l) {
			e.links = append(e.links, l)
			e.checkRadio(l, cfg.Monitor(l.Name))
		}
	}
	if len(e.links) > 0 {
		e.checkAddresses()
		e.checkSysctls()
		e.checkRoutes()
		e.checkAnnounced()
		e.checkUplinks()
		e.checkFirewall()
	}
	e.checkQueue()
	return e.Report, nil
}

func (e *exam) checkAddresses() {
	const check = "address"
	var problems []error
	e.plans, problems = addrplan.MakeAll(e.links, e.cfg.Prefixes)
	if len(e.cfg.Prefixes) == 0 && len(e.status.Prefixes) > 0 { // the daemon may have been given some
		e.plans, problems = addrplan.MakeAll(e.links, e.status.Prefixes)
	}
	e.prefixes = e.plans.Prefixes()
	for _, own := range e.ownAddresses() {
		named := func(p netip.Prefix) bool { return p.Bits() > 0 && p.Contains(own) }
		inSubnet := func(l kernelroute.Interface) bool {
			return slices.ContainsFunc(l.Addrs, func(p netip.Prefix) bool { return !p.IsSingleIP() && named(p) })
		}
		if !slices.ContainsFunc(e.prefixes, named) && !slices.ContainsFunc(e.links, inSubnet) {
			problems = append(problems, fmt.Errorf("with only the default prefix, the address %v does not tell the mesh from the way out, so no gateway is taken; "+
				"name the mesh too, for example: --prefix %v", own, netip.PrefixFrom(own, map[bool]int{true: 24, false: 64}[own.Is4()]).Masked()))
		}
	}
	for _, err := range problems {
		detail, fix, _ := strings.Cut(err.Error(), "; ")
		e.fault(check, detail, fix)
	}
	if len(problems) == 0 {
		e.add(check, OK, "the node has an address in the mesh, which is %v", e.prefixes)
	}
	if !e.routes(addrplan.IPv6) {
		return
	}
	for _, l := range e.links {
		switch s := (sysctl{"ipv6", l.Name, "disable_ipv6"}); s.read() {
		case "":
			e.fault(check, l.Name+" cannot carry IPv6", "boot without ipv6.disable=1, and keep the MTU at 1280 or more")
		case "1":
			e.fault(check, "IPv6 is disabled on "+l.Name, s.command("0"))
		}
		if ifi, err := net.InterfaceByIndex(l.Index); err == nil && ifi.Flags&(net.FlagBroadcast|net.FlagMulticast) == net.FlagBroadcast {
			e.fault(interfaceCheck, l.Name+" has multicast turned off, which IPv6 needs", "ip link set "+l.Name+" multicast on")
		}
	}
}

// routes reports whether the mesh has a prefix of a family.
func (e *exam) routes(family addrplan.Family) bool { return len(family.Among(e.prefixes)) > 0 }

// lacking returns the daemon's reason for doing without something, or nil.
func lacking(lacks []control.Lack, what ...string) error {
	for _, l := range lacks {
		if slices.Contains(what, l.What) {
			return fmt.Errorf("the daemon does without %s: %s", l.What, l.Why)
		}
	}
	return nil
}
