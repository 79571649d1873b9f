package nfhook

import (
	"encoding/binary"
	"iter"
	"strings"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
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
func splitMessage(data []byte) (family byte, resource uint16, attrs attributes) {
	if len(data) < 4 {
		return 0, 0, nil
	}
	return data[0], binary.BigEndian.Uint16(data[2:]), data[4:]
}

// attributes is a run of netlink attributes from the kernel. One that is missing reads as zero.
type attributes []byte

func (a attributes) all() iter.Seq2[uint16, attributes] {
	return func(yield func(uint16, attributes) bool) {
		d, err := netlink.NewAttributeDecoder(a)
		for err == nil && d.Next() {
			var value attributes
			d.Do(func(b []byte) error { value = b; return nil })
			if !yield(d.Type(), value) {
				return
			}
		}
	}
}

// get follows a path of nested attributes.
func (a attributes) get(path ...uint16) attributes {
	if len(path) == 0 {
		return a
	}
	for kind, value := range a.all() {
		if kind == path[0] {
			return value.get(path[1:]...)
		}
	}
	return nil
}

func (a attributes) uint32(path ...uint16) uint32 {
	if value := a.get(path...); len(value) >= 4 {
		return binary.BigEndian.Uint32(value)
	}
	return 0
}

func (a attributes) text(path ...uint16) string {
	return strings.TrimRight(string(a.get(path...)), "\x00")
}
