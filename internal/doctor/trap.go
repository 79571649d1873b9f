package doctor

import (
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/google/nftables"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/addrplan"
	"mcrd/pkg/kernelroute"
	"mcrd/pkg/nfhook"
)

// A trappedFlow is a kind of packet that netfilter cannot hold while it has no route. It meets the host's
// rules on its way to the trap, and so with the trap as its output interface.
type trappedFlow struct {
	probe
	reason string
}

// checkTrap demands that the rules treat the trap as they do the mesh, for the packets that fall into it.
func (e *exam) checkTrap(rules *ruleset) {
	for _, f := range e.trappedFlows() {
		reason := ", where packets wait for a route because " + f.reason
		wanted, translator := false, ""
		for _, l := range e.links {
			routed := f.probe
			routed.out = l.Name
			wanted = wanted || !rules.drops(routed)
			if chain := rules.translator(routed); chain != nil {
				translator = chainName(chain)
			}
		}
		// What comes from another network need pass only if it does with a route.
		own := e.ownAddress(addrplan.FamilyOf(f.src))
		if wanted || f.src == own {
			e.demand(rules, f.probe, reason)
		}
		// Masquerade would take an address of any interface, since the trap has none.
		if wanted && f.src != own && translator != "" && rules.translator(f.probe) == nil {
			e.fault(natCheck, fmt.Sprintf("the chain %s does not translate %s%s", translator, f.probe, reason),
				fmt.Sprintf("nft 'insert rule %s %s snat %s to %v'", translator, f.match(), f.ipKeyword(), own))
		}
	}
}

// drops reports whether some chain is sure to drop a packet.
func (r *ruleset) drops(p probe) bool {
	return slices.ContainsFunc(r.hooked(p), func(c *nftables.Chain) bool { return r.judge(c, p) == dropped })
}

func (e *exam) trappedFlows() (all []trappedFlow) {
	always := ""
	if !e.canHold() {
		always = "the kernel cannot hold them in nfqueue"
	}
	output, _ := nfhook.ReadOutputRules() // the same rules have just been read
	interfaces, _ := net.Interfaces()
	for _, own := range e.ownAddresses() {
		add := func(src, dst netip.Addr, hook uint32, in, reason string) {
			if reason != "" && src.IsValid() {
				all = append(all, trappedFlow{probe{data, src, dst, hook, in, kernelroute.TrapName}, reason})
			}
		}
		reason := always
		if reason == "" && output.Socket && output.Interface {
			reason = "the output rules read both the socket and the interface"
		}
		add(own, own, unix.NF_INET_LOCAL_OUT, "", reason)
		for _, ifi := range interfaces {
			src, reason := own, always
			if !e.isMesh(ifi.Index) {
				src = addressOn(ifi, addrplan.FamilyOf(own))
			}
			if reason == "" && slices.ContainsFunc(e.host.rules, func(r netlink.Rule) bool { return r.IifName == ifi.Name }) {
				reason = "a routing rule names " + ifi.Name
			}
			add(src, own, unix.NF_INET_FORWARD, ifi.Name, reason)
		}
	}
	return all
}

// canHold leaves the trial to the daemon if that runs.
func (e *exam) canHold() bool {
	if e.status.Protocol != "" {
		return lacking(e.status.Lacks, "holding in netfilter", "nftables") == nil
	}
	return nfhook.CheckHolding() == nil
}

// addressOn returns an address that stands for the hosts behind an interface, or the zero Addr.
func addressOn(ifi net.Interface, family addrplan.Family) netip.Addr {
	addrs, _ := ifi.Addrs() // one that has just gone has none
	for _, a := range addrs {
		if p, err := netip.ParsePrefix(a.String()); err == nil && addrplan.FamilyOf(p.Addr()) == family && p.Addr().IsGlobalUnicast() {
			return p.Addr()
		}
	}
	return netip.Addr{}
}
