package doctor

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/google/nftables"
	"golang.org/x/sys/unix"

	"mcrd/internal/addrplan"
)

const natCheck = "nat"

// translator returns a chain that may give a packet another source, or nil.
func (r *ruleset) translator(p probe) *nftables.Chain {
	p.hook = unix.NF_INET_POST_ROUTING
	chains := r.hooked(p)
	if i := slices.IndexFunc(chains, func(c *nftables.Chain) bool { return r.judge(c, p)&translated != 0 }); i >= 0 {
		return chains[i]
	}
	return nil
}

// checkMasquerade gives only a note, since the uplink's router may know the way back to the mesh.
func (e *exam) checkMasquerade(rules *ruleset) {
	for _, x := range e.exits {
		p := e.outbound(x, e.links[0].Name)
		switch {
		case !isPrivate(p.src):
		case rules.translator(p) != nil:
			e.add(natCheck, OK, "the mesh's %s addresses are translated on %s", addrplan.FamilyOf(p.src), x.name)
		case usesLegacyTable("nat"):
			e.add(natCheck, Unknown, "legacy iptables is in use; see that it masquerades on %s", x.name)
		default:
			e.advise(natCheck, fmt.Sprintf("no source NAT applies on %s, so its router needs a route back to addresses such as %v", x.name, p.src),
				fmt.Sprintf("nft 'table inet gateway { chain postrouting { type nat hook postrouting priority srcnat; meta nfproto %s oifname %q masquerade; }; }'", p.nfproto(), x.name))
		}
	}
}

func isPrivate(a netip.Addr) bool {
	shared := netip.PrefixFrom(netip.AddrFrom4([4]byte{100, 64}), 10) // RFC 6598
	return a.IsPrivate() || a.IsLinkLocalUnicast() || shared.Contains(a)
}
