package airframe

import (
	"encoding/binary"
	"hash/crc32"
	"time"

	"mcrd/internal/research/medium/dcf"
	"mcrd/pkg/nav"
)

// Append appends a captured frame to b. ip is the packet in a data frame; it is cut or
// padded with zeros to the size that was sent.
func Append(b []byte, c *dcf.Capture, ip []byte) []byte {
	b = appendRadiotap(b, c)
	start := len(b)
	b = AppendHeader(b, &c.Frame)
	if c.Kind == nav.Data {
		ip = ip[:min(len(ip), c.Size)]
		b = append(b, 0xaa, 0xaa, 0x03, 0, 0, 0) // LLC and SNAP
		b = binary.BigEndian.AppendUint16(b, etherType(ip))
		b = append(b, ip...)
		b = append(b, make([]byte, c.Size-len(ip))...)
	}
	if c.Sent { // the hardware adds the FCS, so the host never sees its own
		return b
	}
	fcs := crc32.ChecksumIEEE(b[start:])
	if c.Damaged {
		fcs = ^fcs
	}
	return binary.LittleEndian.AppendUint32(b, fcs)
}

// AppendHeader appends the MAC header of IEEE 802.11-2020 §9.3, for a station in an IBSS.
func AppendHeader(b []byte, f *dcf.Frame) []byte {
	const rts, cts, ack, blockAckReq, blockAck, data, qos, retry = 0xb4, 0xc4, 0xd4, 0x84, 0x94, 0x08, 0x80, 0x08
	switch {
	case f.BlockAckReq:
		b = append(b, blockAckReq, 0)
	case f.Kind == nav.RTS:
		b = append(b, rts, 0)
	case f.Kind == nav.CTS:
		b = append(b, cts, 0)
	case f.Block:
		b = append(b, blockAck, 0)
	case f.Kind == nav.ACK:
		b = append(b, ack, 0)
	default:
		b = append(b, data|flagIf(f.QoS, qos), flagIf(f.Retries > 0, retry))
	}
	le := binary.LittleEndian
	b = le.AppendUint16(b, uint16(f.Duration/time.Microsecond))
	to, from := dcf.Address(f.To), dcf.Address(f.From)
	b = append(b, to[:]...)
	if f.Kind == nav.RTS || f.Kind == nav.Data || f.Block {
		b = append(b, from[:]...)
	}
	switch {
	case f.Block || f.BlockAckReq:
		const compressed = 0x0004
		b = le.AppendUint16(le.AppendUint16(b, compressed|priority(f.Category)<<12), f.Sequence<<4)
		if f.Block {
			b = le.AppendUint64(b, f.Bitmap)
		}
	case f.Kind == nav.Data:
		b = append(b, 0x02, 'm', 'c', 'r', 'd', 0) // the BSSID
		b = le.AppendUint16(b, f.Sequence<<4)
	}
	if f.QoS {
		const noAck = 0x20
		b = le.AppendUint16(b, priority(f.Category)|uint16(flagIf(!f.Solicits(), noAck)))
	}
	return b
}

// priority is a user priority that maps to a category (table 10-1).
func priority(c dcf.Category) uint16 { return [...]uint16{1, 0, 5, 6}[c-dcf.Background] }

func etherType(ip []byte) uint16 {
	const ipv4, ipv6, experimental = 0x0800, 0x86dd, 0x88b5
	switch {
	case len(ip) > 0 && ip[0]>>4 == 4:
		return ipv4
	case len(ip) > 0 && ip[0]>>4 == 6:
		return ipv6
	}
	return experimental
}
