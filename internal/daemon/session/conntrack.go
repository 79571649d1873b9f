package session

import (
	"cmp"
	"errors"
	"io/fs"
	"net/netip"
	"os"
	"strings"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"mcrd/internal/netlinkx"
)

const (
	countFile = "/proc/sys/net/netfilter/nf_conntrack_count"
	seenReply = 1 << 1 // IPS_SEEN_REPLY
)

// A connection is an entry of connection tracking.
type connection struct {
	// Each tuple is what the packets of one direction carry as they reach this host.
	original, reply tuple
	protocol        byte
	state           byte // of TCP
	answered        bool
}

type tuple struct{ source, destination netip.Addr }

func parseConnection(entry []byte) connection {
	a := netlinkx.Attrs(entry).Skip(nl.SizeofNfgenmsg)
	c := connection{
		original: parseTuple(a.Get(nl.CTA_TUPLE_ORIG)), reply: parseTuple(a.Get(nl.CTA_TUPLE_REPLY)),
		protocol: byte(a.Get(nl.CTA_TUPLE_ORIG, nl.CTA_TUPLE_PROTO, nl.CTA_PROTO_NUM).Uint32()),
		state:    nl.TCP_CONNTRACK_ESTABLISHED, // an entry that a flowtable has taken over may show none
		answered: a.BigEndian32(nl.CTA_STATUS)&seenReply != 0,
	}
	if state, ok := a.Get(nl.CTA_PROTOINFO, nl.CTA_PROTOINFO_TCP, nl.CTA_PROTOINFO_TCP_STATE).Uint(); ok {
		c.state = byte(state)
	}
	return c
}

func parseTuple(a netlinkx.Attrs) tuple {
	ip := a.Get(nl.CTA_TUPLE_IP)
	return tuple{
		cmp.Or(ip.Get(nl.CTA_IP_V4_SRC).Addr(), ip.Get(nl.CTA_IP_V6_SRC).Addr()),
		cmp.Or(ip.Get(nl.CTA_IP_V4_DST).Addr(), ip.Get(nl.CTA_IP_V6_DST).Addr()),
	}
}

// open leaves timeouts to the kernel, whose dump has no entry that has expired.
// With opening set, a connection need not have been answered.
func (c connection) open(opening bool) bool {
	switch c.protocol {
	case unix.IPPROTO_ICMP, unix.IPPROTO_ICMPV6:
		return false
	case unix.IPPROTO_TCP:
		return (opening || c.answered && c.state >= nl.TCP_CONNTRACK_ESTABLISHED) && c.state <= nl.TCP_CONNTRACK_CLOSE_WAIT
	}
	return opening || c.answered
}

// recent reports whether the entry would be gone within minutes of its last packet.
// That of an established TCP connection stays for days, even after tracking has ended.
func (c connection) recent() bool {
	return c.protocol != unix.IPPROTO_TCP || c.state != nl.TCP_CONNTRACK_ESTABLISHED
}

// hasConnection also reports whether the family's connections are tracked. The kernel does that only
// while some rule needs it, and the one sign of it is a recent entry.
func (r Route) hasConnection() (open, tracking bool, err error) {
	if !tracksAny() {
		return false, false, nil
	}
	open, err = search(unix.NETLINK_NETFILTER, ctMessage(nl.IPCTNL_MSG_CT_GET), nfHeader(r.family()), func(entry []byte) bool {
		c := parseConnection(entry)
		tracking = tracking || c.recent()
		// Either end may have begun it. What comes from outside is addressed to the source after NAT.
		return c.open(r.Idle < openingMemory) && (r.carries(c.reply.destination, c.reply.source) || r.carries(c.original.destination, c.original.source))
	})
	return open, tracking, err
}

// tracksAny spares a dump, which starts no tracking but would load the modules.
func tracksAny() bool {
	count, err := os.ReadFile(countFile)
	return !errors.Is(err, fs.ErrNotExist) && strings.TrimSpace(string(count)) != "0"
}

func ctMessage(kind int) int { return unix.NFNL_SUBSYS_CTNETLINK<<8 | kind }

// nfHeader is a struct nfgenmsg.
func nfHeader(family byte) []byte { return []byte{family, unix.NFNETLINK_V0, 0, 0} }
