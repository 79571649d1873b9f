package doctor

import (
	"fmt"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
)

// checkOffload looks for rules that put flows in a flowtable with a mesh interface. Their packets
// skip every hook after ingress, and so those in which mcrd sees that a route is in use.
func (e *exam) checkOffload(rules *ruleset) {
	const check = "offload"
	before := len(e.Findings)
	for _, chain := range rules.chains {
		for _, rule := range rules.rules[objectIn(chain.Table, chain.Name)] {
			name := flowtableOf(rule)
			for _, l := range e.links {
				if slices.Contains(rules.flowtables[objectIn(chain.Table, name)], l.Name) {
					e.fault(check, fmt.Sprintf("the flowtable %s takes the flows of %s past mcrd, so routes in use expire and nothing is marked", name, l.Name),
						offloadFix(chain, rule))
				}
			}
		}
	}
	if len(e.Findings) == before {
		e.add(check, OK, "no flowtable takes the mesh's flows")
	}
}

// flowtableOf names the flowtable to which a rule adds flows, if any.
func flowtableOf(rule *nftables.Rule) string {
	for _, e := range rule.Exprs {
		if offload, ok := e.(*expr.FlowOffload); ok {
			return offload.Name
		}
	}
	return ""
}

func offloadFix(chain *nftables.Chain, rule *nftables.Rule) string {
	if chain.Table.Name == "fw4" { // OpenWrt's, which would bring a deleted rule back
		return "uci set 'firewall.@defaults[0].flow_offloading=0' && uci commit firewall && /etc/init.d/firewall restart"
	}
	return fmt.Sprintf("nft delete rule %s handle %d", chainName(chain), rule.Handle)
}
