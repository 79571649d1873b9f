package session

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"net/netip"
	"os"
	"strings"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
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

func parseConnection(b []byte) (c connection) {
	b = b[min(len(b), nl.SizeofNfgenmsg):]
	c.original, c.reply = parseTuple(attribute(b, nl.CTA_TUPLE_ORIG)), parseTuple(attribute(b, nl.CTA_TUPLE_REPLY))
	if protocol := attribute(b, nl.CTA_TUPLE_ORIG, nl.CTA_TUPLE_PROTO, nl.CTA_PROTO_NUM); len(protocol) == 1 {
		c.protocol = protocol[0]
	}
	c.state = nl.TCP_CONNTRACK_ESTABLISHED // an entry that a flowtable has taken over may show none
	if state := attribute(b, nl.CTA_PROTOINFO, nl.CTA_PROTOINFO_TCP, nl.CTA_PROTOINFO_TCP_STATE); len(state) == 1 {
		c.state = state[0]
	}
	status := attribute(b, nl.CTA_STATUS)
	c.answered = len(status) == 4 && binary.BigEndian.Uint32(status)&seenReply != 0
	return c
}

func parseTuple(b []byte) tuple {
	addr := func(v4, v6 uint16) netip.Addr {
		value := attribute(b, nl.CTA_TUPLE_IP, v4)
		if value == nil {
			value = attribute(b, nl.CTA_TUPLE_IP, v6)
		}
		addr, _ := netip.AddrFromSlice(value)
		return addr
	}
	return tuple{addr(nl.CTA_IP_V4_SRC, nl.CTA_IP_V6_SRC), addr(nl.CTA_IP_V4_DST, nl.CTA_IP_V6_DST)}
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
