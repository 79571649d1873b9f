package nfhook

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/netlinkx"
)

// OutputRules says what the host's own nftables rules read of a packet that the host sends.
// Rules of legacy iptables are not seen.
type OutputRules struct {
	// Interface is set if a rule in the output hook reads the output interface.
	Interface bool
	// Socket is set if a rule in the output or postrouting hook reads the socket: its owner or cgroup.
	// A held packet then keeps its socket, and the output hook sees the trap as its interface.
	Socket bool
}

// ReadOutputRules examines the ruleset. It needs CAP_NET_ADMIN, and no Hook.
func ReadOutputRules() (OutputRules, error) {
	chains, err := readChains()
	return chains.hostRules().OutputRules, err
}

// hostRules is all that holding needs to know of the other tables.
type hostRules struct {
	OutputRules
	present    bool // there are any, perhaps of legacy iptables
	snat, dnat bool // some rule translates addresses, so connections are tracked
}

type chainID struct {
	family      byte
	table, name string
}

// A chainSummary is what one chain's rules do.
type chainSummary struct {
	hooked              bool
	hook                uint32
	expressions         int
	oif, socket         bool
	snat, dnat          bool
	targets, verdictMap []string // the chains that it jumps to, and the maps that name more of them
}

type chainSummaries map[chainID]*chainSummary

// readChains reads all chains that IP packets can meet. The nftables library would pass over the
// expressions that it does not know, "socket" among them, and takes a request for each chain.
func readChains() (chainSummaries, error) {
	conn, err := netlink.Dial(unix.NETLINK_NETFILTER, nil)
	if err != nil {
		return nil, fmt.Errorf("read the nftables ruleset: %w", err)
	}
	defer conn.Close()
	chains := chainSummaries{}
	if err := chains.read(conn); err != nil {
		return nil, fmt.Errorf("read the nftables ruleset: %w", err)
	}
	return chains, nil
}

func (chains chainSummaries) read(conn *netlink.Conn) error {
	err := dump(conn, unix.NFT_MSG_GETCHAIN, unix.NFPROTO_UNSPEC, func(family byte, a netlinkx.Attrs) {
		if family == unix.NFPROTO_INET || family == unix.NFPROTO_IPV4 || family == unix.NFPROTO_IPV6 {
			hook := a.Get(unix.NFTA_CHAIN_HOOK)
			chains[chainID{family, a.Text(unix.NFTA_CHAIN_TABLE), a.Text(unix.NFTA_CHAIN_NAME)}] =
				&chainSummary{hooked: hook != nil, hook: hook.BigEndian32(unix.NFTA_HOOK_HOOKNUM)}
		}
	})
	if err != nil {
		return err
	}
	err = dump(conn, unix.NFT_MSG_GETRULE, unix.NFPROTO_UNSPEC, func(family byte, a netlinkx.Attrs) {
		if c := chains[chainID{family, a.Text(unix.NFTA_RULE_TABLE), a.Text(unix.NFTA_RULE_CHAIN)}]; c != nil {
			for _, e := range a.Get(unix.NFTA_RULE_EXPRESSIONS).All() {
				c.note(e.Text(unix.NFTA_EXPR_NAME), e.Get(unix.NFTA_EXPR_DATA))
			}
		}
	})
	if err != nil {
		return err
	}
	for id, c := range chains {
		for _, name := range c.verdictMap {
			err := dump(conn, unix.NFT_MSG_GETSETELEM, id.family, func(_ byte, a netlinkx.Attrs) {
				for _, element := range a.Get(unix.NFTA_SET_ELEM_LIST_ELEMENTS).All() {
					c.noteVerdict(element.Get(unix.NFTA_SET_ELEM_DATA))
				}
			}, text(unix.NFTA_SET_ELEM_LIST_TABLE, id.table), text(unix.NFTA_SET_ELEM_LIST_SET, name))
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func dump(conn *netlink.Conn, kind netlink.HeaderType, family byte, each func(family byte, a netlinkx.Attrs), which ...netlink.Attribute) error {
	m, err := request(unix.NFNL_SUBSYS_NFTABLES, kind, family, 0, which...)
	if err != nil {
		return err
	}
	m.Header.Flags |= netlink.Dump
	answers, err := conn.Execute(m)
	for _, answer := range answers {
		family, _, attrs := splitMessage(answer.Data)
		each(family, attrs)
	}
	return err
}

// note takes in one expression of a rule. Matches and targets are those of iptables-nft.
func (c *chainSummary) note(name string, a netlinkx.Attrs) {
	const metaOIFKind = 27
	c.expressions++
	switch name {
	case "meta":
		switch a.BigEndian32(unix.NFTA_META_KEY) {
		case unix.NFT_META_OIF, unix.NFT_META_OIFNAME, unix.NFT_META_OIFTYPE, unix.NFT_META_OIFGROUP, metaOIFKind:
			c.oif = true
		case unix.NFT_META_SKUID, unix.NFT_META_SKGID, unix.NFT_META_CGROUP:
			c.socket = true
		}
	case "fib":
		c.oif = c.oif || a.BigEndian32(unix.NFTA_FIB_FLAGS)&unix.NFTA_FIB_F_OIF != 0
	case "socket":
		c.socket = true
	case "match":
		match := a.Text(unix.NFTA_MATCH_NAME)
		c.oif, c.socket = c.oif || match == "devgroup", c.socket || match == "owner" || match == "cgroup"
	case "masq":
		c.snat = true
	case "nat":
		kind := a.BigEndian32(unix.NFTA_NAT_TYPE)
		c.snat, c.dnat = c.snat || kind == unix.NFT_NAT_SNAT, c.dnat || kind == unix.NFT_NAT_DNAT
	case "target":
		target := a.Text(unix.NFTA_TARGET_NAME)
		c.snat = c.snat || slices.Contains([]string{"SNAT", "MASQUERADE", "NETMAP"}, target)
		c.dnat = c.dnat || slices.Contains([]string{"DNAT", "NETMAP"}, target)
	case "immediate":
		c.noteVerdict(a.Get(unix.NFTA_IMMEDIATE_DATA))
	case "lookup":
		if a.Get(unix.NFTA_LOOKUP_DREG) != nil && a.BigEndian32(unix.NFTA_LOOKUP_DREG) == unix.NFT_REG_VERDICT {
			c.verdictMap = append(c.verdictMap, a.Text(unix.NFTA_LOOKUP_SET))
		}
	}
}

func (c *chainSummary) noteVerdict(data netlinkx.Attrs) {
	if target := data.Text(unix.NFTA_DATA_VERDICT, unix.NFTA_VERDICT_CHAIN); target != "" {
		c.targets = append(c.targets, target)
	}
}

func (chains chainSummaries) hostRules() (host hostRules) {
	host.present = hasLegacyTables()
	for id, c := range chains {
		host.present = host.present || id != ownChain(id.name) && c.expressions > 0
	}
	for _, c := range chains.reachedFrom(unix.NF_INET_PRE_ROUTING) {
		host.dnat = host.dnat || c.dnat
	}
	for _, c := range chains.reachedFrom(unix.NF_INET_LOCAL_OUT) {
		host.Interface, host.Socket, host.dnat = host.Interface || c.oif, host.Socket || c.socket, host.dnat || c.dnat
	}
	for _, c := range chains.reachedFrom(unix.NF_INET_POST_ROUTING) {
		host.Socket, host.snat = host.Socket || c.socket, host.snat || c.snat
	}
	return host
}

// hasLegacyTables also says yes if it may not look.
func hasLegacyTables() bool {
	return slices.ContainsFunc([]string{"ip_tables_names", "ip6_tables_names"}, func(file string) bool {
		names, err := os.ReadFile("/proc/thread-self/net/" + file)
		return len(names) > 0 || errors.Is(err, os.ErrPermission)
	})
}

// reachedFrom returns the host's own chains that a packet can meet in a hook.
func (chains chainSummaries) reachedFrom(hook uint32) chainSummaries {
	reached := chainSummaries{}
	var visit func(chainID)
	visit = func(id chainID) {
		if c := chains[id]; c != nil && reached[id] == nil {
			reached[id] = c
			for _, target := range c.targets {
				visit(chainID{id.family, id.table, target})
			}
		}
	}
	for id, c := range chains {
		if c.hooked && c.hook == hook && id != ownChain(id.name) {
			visit(id)
		}
	}
	return reached
}

func ownChain(name string) chainID { return chainID{unix.NFPROTO_INET, tableName, name} }
