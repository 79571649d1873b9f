package capture

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"
	"strings"
	"time"

	"mcrd/pkg/nav"
)

// Types of pcapng block.
const (
	blockInterface = 1
	blockOldPacket = 2
	blockSimple    = 3
	blockPacket    = 6
	blockSection   = 0x0a0d0d0a
)

const (
	minBlock = 12 // the type, and the length at each end
	// maxDescriptions bounds the bytes of one section's interface blocks.
	maxDescriptions = 1 << 20
)

var errOverrun = errors.New("a block is too short for its content")

// A pcapngFile is a capture in the block format (draft-ietf-opsawg-pcapng).
type pcapngFile struct {
	in *bufio.Reader

	// The rest is of the present section.
	order          binary.ByteOrder
	described      []*description
	describedBytes int
}

// A description is what an interface block says.
type description struct {
	Interface
	snapLen        uint32 // 0 for none
	ticksPerSecond uint64
	offset         uint64 // seconds
}

func openPcapng(in *bufio.Reader) (*pcapngFile, error) {
	f := &pcapngFile{in: in, order: binary.LittleEndian}
	_, body, err := f.nextBlock()
	if err == nil {
		err = f.startSection(body)
	}
	if err != nil {
		return nil, classify(err)
	}
	return f, nil
}

func (f *pcapngFile) interfaces() (all []*Interface) {
	for _, d := range f.described {
		all = append(all, &d.Interface)
	}
	return all
}

func (f *pcapngFile) next(p *packet) error {
	for {
		kind, body, err := f.nextBlock()
		switch {
		case err != nil:
		case kind == blockSection:
			err = f.startSection(body)
		case kind == blockInterface:
			err = f.addInterface(body)
		case kind == blockSimple:
			return f.readSimplePacket(body, p)
		case kind == blockPacket, kind == blockOldPacket:
			return f.readPacket(kind, body, p)
		}
		if err != nil {
			return err
		}
	}
}

// nextBlock gives no body for a block that does not matter, which may be of any size.
func (f *pcapngFile) nextBlock() (kind uint32, body []byte, err error) {
	head, err := peek(f.in, minBlock)
	if err != nil {
		return 0, nil, err
	}
	if kind = f.order.Uint32(head); kind == blockSection {
		switch string(head[8:]) {
		case "\x4d\x3c\x2b\x1a":
			f.order = binary.LittleEndian
		case "\x1a\x2b\x3c\x4d":
			f.order = binary.BigEndian
		default:
			return 0, nil, errors.New("a section does not give its byte order")
		}
	}
	size := int(int32(f.order.Uint32(head[4:])))
	if size < minBlock || size%4 != 0 {
		return 0, nil, fmt.Errorf("a block claims %d bytes", uint32(size))
	}

	switch kind {
	case blockSection, blockInterface, blockPacket, blockOldPacket, blockSimple:
	default:
		if _, err = f.in.Discard(size); errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		return kind, nil, err
	}
	if size > bufferSize {
		return 0, nil, fmt.Errorf("a block claims %d bytes, and the limit is %d", size, bufferSize)
	}
	block, err := consume(f.in, size)
	if err != nil {
		return 0, nil, err
	}
	if int(f.order.Uint32(block[size-4:])) != size {
		return 0, nil, errors.New("the lengths at the two ends of a block differ")
	}
	return kind, block[8 : size-4], nil
}

func (f *pcapngFile) startSection(body []byte) error {
	const fixed = 16
	if len(body) < fixed {
		return errOverrun
	}
	if major := f.order.Uint16(body[4:]); major != 1 {
		return fmt.Errorf("a section claims version %d of pcapng, and not 1", major)
	}
	f.described, f.describedBytes = nil, 0
	return f.options(body[fixed:], func(uint16, []byte) error { return nil })
}

func (f *pcapngFile) addInterface(body []byte) error {
	const fixed = 8
	if len(body) < fixed {
		return errOverrun
	}
	if f.describedBytes += minBlock + len(body); f.describedBytes > maxDescriptions {
		return fmt.Errorf("its interfaces take more than %d bytes to describe", maxDescriptions)
	}
	d := &description{
		Interface: Interface{Index: len(f.described), Link: nav.LinkType(f.order.Uint16(body))},
		snapLen:   f.order.Uint32(body[4:]), ticksPerSecond: 1e6,
	}
	f.described = append(f.described, d)
	return f.options(body[fixed:], func(code uint16, value []byte) error {
		const ifName, ifTsresol, ifTsoffset, maxName = 2, 9, 14, 128
		switch {
		case code == ifName:
			d.Name = strings.TrimRight(string(value[:min(len(value), maxName)]), "\x00")
		case code == ifTsoffset && len(value) == 8:
			d.offset = f.order.Uint64(value)
		case code == ifTsresol && len(value) == 1 && value[0] <= 19: // a power of ten that fits in 64 bits
			d.ticksPerSecond = uint64(math.Pow10(int(value[0])))
		case code == ifTsresol && len(value) == 1 && value[0]&0xc0 == 0x80: // or, with the top bit, of two
			d.ticksPerSecond = 1 << (value[0] & 0x3f)
		case code == ifTsresol, code == ifTsoffset:
			return errors.New("an interface has an impossible time resolution or offset")
		}
		return nil
	})
}

// options calls visit for each option in b, whose length is a multiple of four.
func (f *pcapngFile) options(b []byte, visit func(code uint16, value []byte) error) error {
	for len(b) > 0 && f.order.Uint16(b) != 0 {
		end := 4 + int(f.order.Uint16(b[2:]))
		if end > len(b) {
			return errOverrun
		}
		if err := visit(f.order.Uint16(b), b[4:end]); err != nil {
			return err
		}
		b = b[(end+3)&^3:]
	}
	return nil
}

var errUndescribed = errors.New("a packet is from an interface that the file has not described")

// readPacket takes an enhanced packet block, or the obsolete kind, whose interface has 16 bits.
func (f *pcapngFile) readPacket(kind uint32, body []byte, p *packet) error {
	const fixed = 20
	if len(body) < fixed || f.order.Uint32(body[12:]) > uint32(len(body)-fixed) {
		return errOverrun
	}
	index := f.order.Uint32(body)
	if kind == blockOldPacket {
		index = uint32(f.order.Uint16(body))
	}
	if index >= uint32(len(f.described)) {
		return errUndescribed
	}
	d := f.described[index]
	p.iface, p.time = &d.Interface, d.time(uint64(f.order.Uint32(body[4:]))<<32|uint64(f.order.Uint32(body[8:])))
	p.data, p.wireLen = body[fixed:fixed+f.order.Uint32(body[12:])], int(f.order.Uint32(body[16:]))
	return nil
}

func (d *description) time(ticks uint64) time.Time {
	high, low := bits.Mul64(ticks%d.ticksPerSecond, uint64(time.Second))
	nanoseconds, _ := bits.Div64(high, low, d.ticksPerSecond)
	return time.Unix(int64(ticks/d.ticksPerSecond+d.offset), int64(nanoseconds))
}

// readSimplePacket takes one that has no time, and is from the first interface.
func (f *pcapngFile) readSimplePacket(body []byte, p *packet) error {
	const fixed = 4
	if len(f.described) == 0 {
		return errUndescribed
	}
	if len(body) < fixed {
		return errOverrun
	}
	d, wireLen := f.described[0], f.order.Uint32(body)
	size := min(wireLen, cmp.Or(d.snapLen, maxPacket))
	if size > uint32(len(body)-fixed) {
		return errOverrun
	}
	*p = packet{iface: &d.Interface, data: body[fixed : fixed+size], wireLen: int(wireLen)}
	return nil
}
