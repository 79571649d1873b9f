package auth

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"net/netip"
	"slices"
	"time"

	"mcrd/pkg/aodv"
)

// The extensions are below 128, so a node that does not know them skips them (RFC 3561 §9).
const (
	extSeal      = 80
	extChallenge = 81
	extAnswer    = 82

	// typeAck is RREP-ACK, the shortest message, which carries challenges and answers.
	typeAck = 4

	flagUnicast = 1

	// sealHead is what precedes a seal's MACs: type, length, flags, index and counter.
	sealHead = 2 + 1 + 8 + 8
	// label keeps these MACs apart from any other use of the key.
	label = "mcrd seal 1"
)

// An index names one run of a sender. A nonce names one challenge.
type (
	index [8]byte
	nonce [16]byte
)

// A counter is the microseconds for which its sender has run, raised if need be so that no two are equal.
type counter uint64

func (c counter) since(earlier counter) time.Duration {
	return time.Duration(c-earlier) * time.Microsecond
}

// A stamp tells a message from every other that its sender has sent or will send.
type stamp struct {
	index   index
	counter counter
}

// sealSize counts a last byte that holds the number of MACs. It lets a receiver find the seal
// from the end, and so parse nothing of a message until that has proved authentic.
func sealSize(macs int) int { return sealHead + macs*sha256.Size + 1 }

// envelope is what a MAC covers of the IP header. The receiver of a broadcast is the zero address.
// The TTL is there because it sets how far a request floods.
func envelope(from, to netip.Addr, ttl uint8) []byte {
	source, destination := from.As16(), to.As16()
	return slices.Concat([]byte(label), source[:], destination[:], []byte{ttl})
}

// seal returns a copy of the datagram's payload that ends in a seal.
func seal(keys []Key, from netip.Addr, d aodv.Datagram, s stamp) []byte {
	var flags byte
	if d.Peer.Addr.IsValid() {
		flags = flagUnicast
	}
	size := sealSize(len(keys))
	b := append(make([]byte, 0, len(d.Payload)+size), d.Payload...)
	b = append(b, extSeal, byte(size-2), flags)
	b = binary.BigEndian.AppendUint64(append(b, s.index[:]...), uint64(s.counter))
	outer, covered := envelope(from, d.Peer.Addr, d.TTL), b
	for _, key := range keys {
		b = append(b, key.mac(outer, covered)...)
	}
	return append(b, byte(len(keys)))
}

// unseal checks a datagram that self has received, and returns its payload without the seal.
func unseal(keys []Key, self netip.Addr, d aodv.Datagram) ([]byte, stamp, error) {
	if len(d.Payload) == 0 {
		return nil, stamp{}, errUnsigned
	}
	last := len(d.Payload) - 1
	count := int(d.Payload[last])
	size := sealSize(count)
	start := len(d.Payload) - size
	if count > MaxKeys || start < 0 || d.Payload[start] != extSeal || int(d.Payload[start+1]) != size-2 {
		return nil, stamp{}, errUnsigned
	}
	covered, macs := d.Payload[:start+sealHead], d.Payload[start+sealHead:last]
	fields := covered[start+2:]
	var to netip.Addr
	if fields[0]&flagUnicast != 0 {
		to = self
	}
	outer := envelope(d.Peer.Addr, to, d.TTL)
	for _, key := range keys {
		want := key.mac(outer, covered)
		for mac := range slices.Chunk(macs, sha256.Size) {
			if hmac.Equal(mac, want) {
				return d.Payload[:start], stamp{index(fields[1:]), counter(binary.BigEndian.Uint64(fields[9:]))}, nil
			}
		}
	}
	return nil, stamp{}, errBadMAC
}

// handshake returns a challenge or an answer, by its extension.
func handshake(ext byte, n nonce) []byte {
	return append([]byte{typeAck, 0, ext, byte(len(n))}, n[:]...)
}

// parseHandshake reports whether a message is what handshake makes for ext.
func parseHandshake(ext byte, message []byte) (n nonce, ok bool) {
	rest, ok := bytes.CutPrefix(message, []byte{typeAck, 0, ext, byte(len(n))})
	if !ok || len(rest) != len(n) {
		return n, false
	}
	return nonce(rest), true
}
