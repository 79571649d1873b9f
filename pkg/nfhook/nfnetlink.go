package nfhook

import (
	"encoding/binary"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/netlinkx"
)

// request builds a message to one of netfilter's subsystems.
func request(subsystem, kind netlink.HeaderType, family byte, resource uint16, attrs ...netlink.Attribute) (netlink.Message, error) {
	body, err := netlink.MarshalAttributes(attrs)
	header := binary.BigEndian.AppendUint16([]byte{family, unix.NFNETLINK_V0}, resource) // struct nfgenmsg
	return netlink.Message{Header: netlink.Header{Type: subsystem<<8 | kind, Flags: netlink.Request}, Data: append(header, body...)}, err
}

func text(kind uint16, s string) netlink.Attribute {
	return netlink.Attribute{Type: kind, Data: append([]byte(s), 0)}
}

func nested(kind uint16, attrs ...netlink.Attribute) (netlink.Attribute, error) {
	data, err := netlink.MarshalAttributes(attrs)
	return netlink.Attribute{Type: netlink.Nested | kind, Data: data}, err
}

// splitMessage takes apart what request puts together.
func splitMessage(data []byte) (family byte, resource uint16, attrs netlinkx.Attrs) {
	if len(data) < 4 {
		return 0, 0, nil
	}
	return data[0], binary.BigEndian.Uint16(data[2:]), data[4:]
}
