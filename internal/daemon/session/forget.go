package session

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/mdlayher/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// A Flow is a tracked connection, as its first packet made it.
type Flow struct {
	// Source is the sender's own address, and Destination the one after any NAT.
	Source, Destination netip.Addr
	// Translated says that it has source NAT.
	Translated bool
}

// Forget removes the entries of the flows that match, in the family of a prefix. A flow's NAT is
// fixed by its first packet and kept alive by the others, so one that changes between being
// relayed and leaving by an uplink would have the wrong kind for ever. TCP's entries stay:
// such a change ends a connection anyway, and a firewall may not take one up again midway.
func Forget(family netip.Prefix, matches func(Flow) bool) error {
	if !tracksAny() {
		return nil
	}
	header := nfHeader(Route{Default: family}.family())
	var matched [][]byte
	_, err := search(unix.NETLINK_NETFILTER, ctMessage(nl.IPCTNL_MSG_CT_GET), header, func(entry []byte) bool {
		c := parseConnection(entry)
		if c.protocol != unix.IPPROTO_TCP && matches(Flow{c.original.source, c.reply.source, c.original.source != c.reply.destination}) {
			matched = append(matched, slices.Clone(entry))
		}
		return false
	})
	if len(matched) > 0 {
		err = errors.Join(err, remove(matched))
	}
	return annotate("tracked connections", err)
}

// remove takes entries as a dump gave them.
func remove(entries [][]byte) error {
	conn, err := netlink.Dial(unix.NETLINK_NETFILTER, nil)
	if err != nil {
		return err
	}
	defer conn.Close()
	header := netlink.Header{Type: netlink.HeaderType(ctMessage(nl.IPCTNL_MSG_CT_DELETE)), Flags: netlink.Request | netlink.Acknowledge}
	for _, entry := range entries {
		if _, err := conn.Execute(netlink.Message{Header: header, Data: entry}); err != nil && !errors.Is(err, unix.ENOENT) {
			return err
		}
	}
	return nil
}
