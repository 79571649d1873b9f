package main

import (
	"encoding/binary"
	"hash/crc32"
	"slices"

	"github.com/google/gopacket/layers"
)

// bytes returns the frame as it is on the air, with its FCS (IEEE 802.11-2020 §9.3).
func (f frame) bytes() []byte {
	const receiver, transmitter, bssid = "\x02\x00\x00\x00\x00\x01", "\x02\x00\x00\x00\x00\x02", "\x02\x00\x00\x00\x00\xff"
	b := append(binary.LittleEndian.AppendUint16([]byte{f.kind, 0}, uint16(f.duration)), receiver...)
	switch f.kind {
	case typeCTS, typeACK:
	case typeData:
		b = append(append(b, transmitter+bssid+"\x00\x00"...), f.body...)
	default:
		b = append(b, transmitter...)
	}
	if f.fault == version1 {
		b[0] |= 1
	}
	fcs := crc32.ChecksumIEEE(b)
	switch f.fault {
	case wrongFCS:
		fcs = ^fcs
	case zeroFCS:
		fcs = 0
	default:
	}
	return binary.LittleEndian.AppendUint32(b, fcs)
}

func (f frame) withoutFCS() []byte {
	b := f.bytes()
	return b[:len(b)-4]
}

// A driver is the way in which frames reach a capture.
type driver struct {
	link layers.LinkType
	// wrap puts a radio header before a frame.
	wrap func(frame) []byte
	// batch, if not 0, is the time between its deliveries to the host.
	batch int
}

// stamp is when the host gets a frame.
func (d driver) stamp(f frame) int {
	end := f.start + f.airtime()
	if d.batch == 0 {
		return end
	}
	return (end/d.batch + 1) * d.batch
}

// halfMegabits is 24 Mb/s in the unit of every radio header.
const halfMegabits = 48

// Radiotap (radiotap.org) is little-endian, and aligns each field to its size.
type radiotap struct {
	// clock gives the TSFT at a time. If it is nil the header has none.
	clock func(at int) uint64
	// vendor adds a vendor's namespace, and then the standard one again for an antenna.
	vendor bool
}

func (r radiotap) driver() driver { return driver{link: layers.LinkTypeIEEE80211Radio, wrap: r.wrap} }

func (r radiotap) wrap(f frame) []byte {
	const tsft, flags, rate, antenna, mcs = 1 << 0, 1 << 1, 1 << 2, 1 << 11, 1 << 19
	const standardNext, vendorNext, more = 1 << 29, 1 << 30, 1 << 31
	const hasFCS, badFCS = 0x10, 0x40
	present, fields := []uint32{flags}, []byte(nil)
	if r.clock != nil {
		present[0] |= tsft
		fields = binary.LittleEndian.AppendUint64(fields, r.clock(f.start+f.preamble()))
	}
	if fields = append(fields, hasFCS); f.fault == flagged {
		fields[len(fields)-1] |= badFCS
	}
	if f.ht {
		present[0] |= mcs
		fields = append(fields, 0x0f, 0, 7) // known to be 20 MHz, long guard interval, mixed format
	} else {
		present[0] |= rate
		fields = append(fields, halfMegabits)
	}
	if r.vendor { // two more words, so TSFT stays aligned
		present = []uint32{present[0] | vendorNext | more, 1 | standardNext | more, antenna}
		fields = append(fields, "\x02\x00\x00"+"\x00"+"\x03\x00"+"\xff\xff\xff"+"\x01"...) // OUI, sub-namespace, length, data; antenna
	}
	size := 4 + 4*len(present) + len(fields)
	return slices.Concat(littleEndian(uint16(0), uint16(size), present), fields, f.bytes())
}

// ppi has the header of Per-Packet Information, with its 802.11-Common field.
func ppi() driver {
	const linkType, common, hasFCS, badFCS = 192, 2, 1, 4
	return driver{link: linkType, wrap: func(f frame) []byte {
		flags := uint16(hasFCS)
		if f.fault == flagged {
			flags |= badFCS
		}
		header := littleEndian([]uint16{0, 32}, uint32(layers.LinkTypeIEEE802_11), []uint16{common, 20},
			uint64(0), []uint16{flags, halfMegabits, 5180, 0x140, 0, 0})
		return append(header, f.bytes()...)
	}}
}

// prism has the header of linux-wlan-ng: ten items, of which only the rate is supplied.
func prism() driver {
	const code, size, rateItem, notSupplied = 0x44, 144, 8, 1
	header := littleEndian([]uint32{code, size}, [16]byte{'w', 'l', 'a', 'n', '0'})
	for item := uint32(1); item <= 10; item++ {
		status, value := uint16(notSupplied), uint32(0)
		if item == rateItem {
			status, value = 0, halfMegabits
		}
		header = append(header, littleEndian(item<<16|code, status, uint16(4), value)...)
	}
	return driver{link: layers.LinkTypePrismHeader, wrap: func(f frame) []byte { return slices.Concat(header, f.withoutFCS()) }}
}

func bare() driver { return driver{link: layers.LinkTypeIEEE802_11, wrap: frame.withoutFCS} }

func littleEndian(values ...any) []byte { return pack(binary.LittleEndian, values...) }

// pack lays out values of fixed size, one after another.
func pack(order binary.ByteOrder, values ...any) (b []byte) {
	for _, v := range values {
		var err error
		b, err = binary.Append(b, order, v)
		must(err)
	}
	return b
}

// must is for what can fail only by a fault in this program, such as a write to memory.
func must(err error) {
	if err != nil {
		panic(err)
	}
}
