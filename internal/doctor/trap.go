package doctor

import (
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/google/nftables"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"mcrd/pkg/kernelroute"
	"mcrd/pkg/nfhook"
)

// A fall is a kind of packet that netfilter cannot hold while it has no route. It meets the host's
// rules on its way to the trap, and so with the trap as its output interface.
type fall struct {
	probe
	reason string
}

// checkTrap demands that the rules treat the trap as they do the mesh, for the packets that fall into it.
func (e *exam) checkTrap(rules *ruleset) {
	for _, f := range e.falls() {
		reason := ", where packets wait for a route because " + f.reason
		wanted, translator := false, ""
		for _, l := range e.links {
			routed := f.probe
			routed.out = l.Name
			wanted = wanted || rules.dropper(routed) == nil
			if chain := rules.translator(routed); chain != nil {
				translator = chainName(chain)
			}
		}
		// What comes from another network need pass only if it does with a route.
		own := e.ownAddress(sameFamily(f.src))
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

// checkRelaying gives a note to the other relays, whose packets for a gateway fall only once their route is lost.
func (e *exam) checkRelaying(rules *ruleset) {
	for _, own := range e.ownAddresses() {
		if !slices.Contains(e.trapped(), netip.PrefixFrom(own, 0).Masked()) || e.keepsUplinkPrivate(own) {
			continue
		}
		for _, l := range e.links {
			p := probe{data, own, afar(own), unix.NF_INET_FORWARD, l.Name, kernelroute.TrapName}
			if chain := rules.dropper(p); chain != nil {
				e.advise(firewallCheck, fmt.Sprintf("the chain %s drops %s, so the node cannot report a lost route to a gateway", chainName(chain), p), p.admission(chain))
			}
		}
	}
}

// dropper returns a chain that is sure to drop a packet, or nil.
func (r *ruleset) dropper(p probe) *nftables.Chain {
	for _, chain := range r.hooked(p) {
		if r.judge(chain, p) == dropped {
			return chain
		}
	}
	return nil
}

func (e *exam) falls() (all []fall) {
	always := ""
	if !e.canHold() {
		always = "the kernel cannot hold them in nfqueue"
	}
	output, _ := nfhook.ReadOutputRules() // the same rules have just been read
	interfaces, _ := net.Interfaces()
	for _, own := range e.ownAddresses() {
		add := func(src, dst netip.Addr, hook uint32, in, reason string) {
			if reason != "" && src.IsValid() {
				all = append(all, fall{probe{data, src, dst, hook, in, kernelroute.TrapName}, reason})
			}
		}
		reason := always
		if reason == "" && output.Socket && output.Interface {
			reason = "the output rules read both the socket and the interface"
		}
		add(own, own, unix.NF_INET_LOCAL_OUT, "", reason)
		for _, ifi := range interfaces {
			src, dst, reason := own, own, always
			if !e.isMesh(ifi.Index) {
				src = addressOn(ifi, sameFamily(own))
			}
			switch {
			case reason != "":
			case slices.ContainsFunc(e.host.rules, func(r netlink.Rule) bool { return r.IifName == ifi.Name }):
				reason = "a routing rule names " + ifi.Name
			case e.isMesh(ifi.Index) && e.keepsUplinkPrivate(own):
				dst, reason = afar(own), "the host has a default route of its own"
			}
			add(src, dst, unix.NF_INET_FORWARD, ifi.Name, reason)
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

// keepsUplinkPrivate reports whether the node relays to gateways although the host has a way out.
func (e *exam) keepsUplinkPrivate(own netip.Addr) bool {
	everywhere := netip.PrefixFrom(own, 0).Masked()
	return slices.Contains(e.trapped(), everywhere) &&
		!slices.ContainsFunc(e.exits, func(x exit) bool { return x.network == everywhere }) &&
		slices.ContainsFunc(e.host.routes, func(r hostRoute) bool { return r.dst == everywhere && r.kind == unix.RTN_UNICAST })
}

// addressOn returns an address that stands for the hosts behind an interface, or the zero Addr.
func addressOn(ifi net.Interface, family func(netip.Addr) bool) netip.Addr {
	addrs, _ := ifi.Addrs() // one that has just gone has none
	for _, a := range addrs {
		if p, err := netip.ParsePrefix(a.String()); err == nil && family(p.Addr()) && p.Addr().IsGlobalUnicast() {
			return p.Addr()
		}
	}
	return netip.Addr{}
}
