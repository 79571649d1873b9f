package doctor

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"mcrd/internal/addrplan"
	"mcrd/pkg/aodv"
)

// traffic is a kind of packet, in words.
type traffic string

const (
	routing      traffic = "routing messages"
	solicitation traffic = "neighbour discovery"
	data         traffic = "data"
	answers      traffic = "answers"
)

// A probe is an imagined packet, the first of its flow unless it is an answer. It is never sent.
type probe struct {
	kind     traffic
	src, dst netip.Addr
	hook     uint32
	in, out  string // either may be empty
}

func (p probe) String() string {
	text := string(addrplan.FamilyOf(p.src)) + " " + string(p.kind)
	if p.in != "" {
		text += " from " + p.in
	}
	if p.out != "" {
		text += " to " + p.out
	}
	return text
}

// match describes the packet in nft's language.
func (p probe) match() string {
	var words []string
	if p.in != "" {
		words = append(words, fmt.Sprintf("iifname %q", p.in))
	}
	if p.out != "" {
		words = append(words, fmt.Sprintf("oifname %q", p.out))
	}
	switch p.kind {
	case routing:
		words = append(words, fmt.Sprint("udp dport ", aodv.Port))
	case solicitation:
		words = append(words, "icmpv6 type { nd-neighbor-solicit, nd-neighbor-advert }")
	case answers:
		words = append(words, "ct state established,related")
	case data:
	}
	return strings.Join(words, " ")
}

func (p probe) family() byte {
	if p.src.Is6() {
		return unix.NFPROTO_IPV6
	}
	return unix.NFPROTO_IPV4
}

// nfproto and ipKeyword are nft's two words for the packet's family.
func (p probe) nfproto() string { return strings.ToLower(string(addrplan.FamilyOf(p.src))) }

func (p probe) ipKeyword() string { return familyName(nftables.TableFamily(p.family())) }

func (p probe) protocol() byte {
	if p.kind == solicitation {
		return unix.IPPROTO_ICMPV6
	}
	return unix.IPPROTO_UDP
}

func (p probe) port() uint16 {
	const ephemeral = 49152
	if p.kind == routing {
		return aodv.Port
	}
	return ephemeral
}

// state is the packet's bit among the states of connection tracking.
func (p probe) state() uint32 {
	switch p.kind {
	case solicitation:
		return expr.CtStateBitUNTRACKED
	case answers:
		return expr.CtStateBitESTABLISHED
	default:
		return expr.CtStateBitNEW
	}
}

// header returns one of the packet's headers, or nil.
func (p probe) header(base expr.PayloadBase) []byte {
	const hopLimit = 255
	to := p.dst
	switch {
	case base == expr.PayloadBaseTransportHeader && p.kind == solicitation:
		return []byte{byte(ipv6.ICMPTypeNeighborSolicitation), 0}
	case base == expr.PayloadBaseTransportHeader:
		return slices.Repeat(binary.BigEndian.AppendUint16(nil, p.port()), 2)
	case base != expr.PayloadBaseNetworkHeader:
		return nil
	case p.src.Is6():
		if p.kind == routing {
			to = netip.IPv6LinkLocalAllNodes()
		}
		return slices.Concat([]byte{0x60, 0, 0, 0, 0, 32, p.protocol(), hopLimit}, p.src.AsSlice(), to.AsSlice())
	default:
		if p.kind == routing {
			to = netip.AddrFrom4([4]byte{255, 255, 255, 255})
		}
		return slices.Concat([]byte{0x45, 0, 0, 52, 0, 0, 0, 0, hopLimit, p.protocol(), 0, 0}, p.src.AsSlice(), to.AsSlice())
	}
}

// meta returns what the kernel would load for a key, or nil if that is not known.
func (p probe) meta(key expr.MetaKey) []byte {
	name := p.in
	if key == expr.MetaKeyOIFNAME || key == expr.MetaKeyOIF {
		name = p.out
	}
	switch key {
	case expr.MetaKeyNFPROTO:
		return []byte{p.family()}
	case expr.MetaKeyL4PROTO:
		return []byte{p.protocol()}
	case expr.MetaKeyIIFNAME, expr.MetaKeyOIFNAME:
		return append([]byte(name), make([]byte, unix.IFNAMSIZ-len(name))...)
	case expr.MetaKeyIIF, expr.MetaKeyOIF:
		index := 0 // no rule can hold the index of a trap that is yet to be made
		if ifi, err := net.InterfaceByName(name); err == nil {
			index = ifi.Index
		}
		return binary.NativeEndian.AppendUint32(nil, uint32(index))
	default:
		return nil
	}
}
