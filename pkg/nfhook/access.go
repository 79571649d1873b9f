package nfhook

import (
	"cmp"
	"fmt"
	"net/netip"
	"os"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"
)

// A Category is an 802.11 access category. Its value is the packet priority that selects it:
// cfg80211 reads 256 to 263 as the user priorities 0 to 7, whatever the packet's DSCP.
type Category uint32

// The categories above best effort. By default they have a half and a quarter of its contention window.
const (
	Video Category = 256 + 5
	Voice Category = 256 + 6
)

// A NextHop is a neighbour, and the index of the interface that reaches it.
type NextHop struct {
	Addr    netip.Addr
	Ifindex int
}

type raise struct {
	NextHop
	category Category
}

// SetCategories gives a category to all that is sent or forwarded by way of each next hop, in
// place of those set before. Other packets keep their priority. Only a change touches the ruleset.
func (h *Hook) SetCategories(categories map[NextHop]Category) error {
	var raised []raise
	for hop, category := range categories {
		if !hop.Addr.IsValid() || hop.Ifindex <= 0 || category != Video && category != Voice {
			return fmt.Errorf("category %d towards %v on interface %d: want Video or Voice, an address and an index above 0",
				category, hop.Addr, hop.Ifindex)
		}
		raised = append(raised, raise{hop, category})
	}
	slices.SortFunc(raised, func(a, b raise) int { return cmp.Or(a.Addr.Compare(b.Addr), cmp.Compare(a.Ifindex, b.Ifindex)) })

	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return os.ErrClosed
	}
	if slices.Equal(raised, h.rules.raised) {
		return nil
	}
	next := h.rules.settings
	next.raised = raised
	return h.apply(next, func() []chain { return []chain{h.rules.accessChain()} })
}

func (r *ruleset) accessChain() chain {
	var rules []rule
	for _, to := range r.raised {
		proto, key := byte(unix.NFPROTO_IPV6), expr.RtNexthop6
		if to.Addr.Is4() {
			proto, key = unix.NFPROTO_IPV4, expr.RtNexthop4
		}
		rules = append(rules, slices.Concat(
			meta(expr.MetaKeyOIF, native(uint32(to.Ifindex))...),
			meta(expr.MetaKeyNFPROTO, proto),
			rule{
				&expr.Rt{Register: unix.NFT_REG_1, Key: key},
				compare(expr.CmpOpEq, to.Addr.AsSlice()...),
				&expr.Immediate{Register: unix.NFT_REG_1, Data: native(uint32(to.category))},
				&expr.Meta{Key: expr.MetaKeyPRIORITY, SourceRegister: true, Register: unix.NFT_REG_1},
			}))
	}
	return r.hooked("access", nftables.ChainHookPostrouting, late, rules)
}
