package nfhook

import (
	"errors"

	"github.com/google/nftables/expr"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// originalDestination loads a connection's first destination, with a key that names the IP version.
// The library can give a direction only to the key that names none, and nft crashes on listing that
// as part of a concatenation. So rules go to the kernel through refill, and not through the library.
type originalDestination struct{ *expr.Ct }

// refill replaces the rules of chains in one transaction. It keeps the chains themselves:
// removing a hook would drop the packets in every queue.
func refill(conn *netlink.Conn, chains ...chain) error {
	var (
		batch []netlink.Message
		errs  []error
	)
	add := func(m netlink.Message, err error) { batch, errs = append(batch, m), append(errs, err) }
	add(request(0, unix.NFNL_MSG_BATCH_BEGIN, unix.AF_UNSPEC, unix.NFNL_SUBSYS_NFTABLES))
	for _, c := range chains {
		table, name := text(unix.NFTA_RULE_TABLE, tableName), text(unix.NFTA_RULE_CHAIN, c.Name)
		add(request(unix.NFNL_SUBSYS_NFTABLES, unix.NFT_MSG_DELRULE, unix.NFPROTO_INET, 0, table, name))
		for _, r := range c.rules {
			exprs, err := marshalRule(r)
			errs = append(errs, err)
			add(request(unix.NFNL_SUBSYS_NFTABLES, unix.NFT_MSG_NEWRULE, unix.NFPROTO_INET, 0, table, name, exprs))
			batch[len(batch)-1].Header.Flags |= netlink.Create | netlink.Append
		}
	}
	batch[len(batch)-1].Header.Flags |= netlink.Acknowledge // any error comes before it
	add(request(0, unix.NFNL_MSG_BATCH_END, unix.AF_UNSPEC, unix.NFNL_SUBSYS_NFTABLES))
	if err := errors.Join(errs...); err != nil {
		return err
	}
	if _, err := conn.SendMessages(batch); err != nil {
		return err
	}
	_, err := conn.Receive()
	return err
}

func marshalRule(r rule) (netlink.Attribute, error) {
	var list []netlink.Attribute
	for _, e := range r {
		data, err := marshalExpr(e)
		if err != nil {
			return netlink.Attribute{}, err
		}
		list = append(list, netlink.Attribute{Type: netlink.Nested | unix.NFTA_LIST_ELEM, Data: data})
	}
	return nested(unix.NFTA_RULE_EXPRESSIONS, list...)
}

func marshalExpr(e expr.Any) ([]byte, error) {
	ct, ok := e.(originalDestination)
	if !ok {
		return expr.Marshal(unix.NFPROTO_INET, e)
	}
	data, err := nested(unix.NFTA_EXPR_DATA,
		netlink.Attribute{Type: unix.NFTA_CT_KEY, Data: bigEndian(uint32(ct.Key))},
		netlink.Attribute{Type: unix.NFTA_CT_DREG, Data: bigEndian(ct.Register)},
		netlink.Attribute{Type: unix.NFTA_CT_DIRECTION, Data: []byte{originalDirection}})
	if err != nil {
		return nil, err
	}
	return netlink.MarshalAttributes([]netlink.Attribute{text(unix.NFTA_EXPR_NAME, "ct"), data})
}
