package capture

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/google/gopacket/pcapgo"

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
	// maxDescriptions bounds the bytes of one section's interface blocks, which pcapgo keeps.
	maxDescriptions = 1 << 20
)

// A pcapngFile is a capture in the block format.
type pcapngFile struct {
	blocks *blockReader
	reader *pcapgo.NgReader
}

func openPcapng(in *bufio.Reader) (*pcapngFile, error) {
	blocks := &blockReader{in: in, order: binary.LittleEndian}
	reader, err := pcapgo.NewNgReader(blocks, pcapgo.NgReaderOptions{WantMixedLinkType: true})
	if err != nil {
		return nil, classify(err)
	}
	return &pcapngFile{blocks, reader}, nil
}

func (f *pcapngFile) interfaces() []*Interface { return f.blocks.interfaces }

func (f *pcapngFile) next(p *packet) error {
	data, info, err := f.reader.ZeroCopyReadPacketData()
	if errors.Is(err, io.EOF) {
		return err
	} else if err != nil {
		return classify(err)
	}
	p.iface, p.time, p.data, p.wireLen = f.blocks.interfaces[info.InterfaceIndex], info.Timestamp, data, info.Length
	return nil
}

// A blockReader passes on the blocks that matter, each only once it is whole and its
// lengths agree. No Read spans two blocks, so interfaces keeps step with the consumer.
type blockReader struct {
	in         *bufio.Reader
	order      binary.ByteOrder
	left       int // of the block being passed on
	interfaces []*Interface
	snapLen    uint32 // of the first interface, which simple packet blocks are cut to
	described  int
}

func (r *blockReader) Read(p []byte) (int, error) {
	for r.left == 0 {
		if err := r.nextBlock(); err != nil {
			return 0, err
		}
	}
	n, err := r.in.Read(p[:min(len(p), r.left)])
	r.left -= n
	return n, err
}

func (r *blockReader) nextBlock() error {
	head, err := peek(r.in, minBlock)
	if err != nil {
		return err
	}
	kind := r.order.Uint32(head)
	if kind == blockSection {
		r.order = binary.LittleEndian
		if head[8] == 0x1a {
			r.order = binary.BigEndian
		}
		r.interfaces, r.described = nil, 0
	}
	size := int(int32(r.order.Uint32(head[4:])))
	if size < minBlock || size%4 != 0 {
		return fmt.Errorf("a block claims %d bytes", uint32(size))
	}

	switch kind {
	case blockSection, blockInterface, blockPacket, blockOldPacket, blockSimple:
	default:
		if _, err = r.in.Discard(size); errors.Is(err, io.EOF) {
			return io.ErrUnexpectedEOF
		}
		return err
	}
	if size > bufferSize {
		return fmt.Errorf("a block claims %d bytes, and the limit is %d", size, bufferSize)
	}
	block, err := peek(r.in, size)
	if err != nil {
		return err
	}
	if int(r.order.Uint32(block[size-4:])) != size {
		return errors.New("the lengths at the two ends of a block differ")
	}
	if err := r.check(kind, block[8:size-4]); err != nil {
		return err
	}
	r.left = size
	return nil
}

var errOverrun = errors.New("a block is too short for its content")

// check makes sure that the body of a block holds all that it declares.
func (r *blockReader) check(kind uint32, body []byte) error {
	const sectionFixed, interfaceFixed, packetFixed, simpleFixed = 16, 8, 20, 4
	switch {
	case kind == blockSection && len(body) >= sectionFixed:
		return r.options(body[sectionFixed:], func(uint16, []byte) error { return nil })
	case kind == blockInterface && len(body) >= interfaceFixed:
		return r.addInterface(body[:interfaceFixed], body[interfaceFixed:])
	case kind == blockSimple && len(body) >= simpleFixed:
		if min(r.order.Uint32(body), r.snapLen) <= uint32(len(body)-simpleFixed) {
			return nil
		}
	case (kind == blockPacket || kind == blockOldPacket) && len(body) >= packetFixed:
		if kind == blockPacket && r.order.Uint32(body) >= uint32(len(r.interfaces)) {
			return errors.New("a packet is from an interface that the file has not described")
		}
		if r.order.Uint32(body[12:]) <= uint32(len(body)-packetFixed) {
			return nil
		}
	}
	return errOverrun
}

func (r *blockReader) addInterface(fixed, options []byte) error {
	if r.described += minBlock + len(fixed) + len(options); r.described > maxDescriptions {
		return fmt.Errorf("its interfaces take more than %d bytes to describe", maxDescriptions)
	}
	// pcapgo allocates the snap length, and 0 means none.
	snapLen := r.order.Uint32(fixed[4:])
	if snapLen == 0 || snapLen > maxPacket {
		snapLen = maxPacket
		r.order.PutUint32(fixed[4:], snapLen)
	}
	if len(r.interfaces) == 0 {
		r.snapLen = snapLen
	}
	iface := &Interface{Index: len(r.interfaces), Link: nav.LinkType(r.order.Uint16(fixed))}
	r.interfaces = append(r.interfaces, iface)

	return r.options(options, func(code uint16, value []byte) error {
		const name, resolution, maxName = 2, 9, 128
		switch code {
		case name:
			iface.Name = strings.TrimRight(string(value[:min(len(value), maxName)]), "\x00")
		case resolution:
			// A power of ten, or with the top bit of two, that must fit in 64 bits.
			if len(value) != 1 || value[0] > 19 && value[0]&0xc0 != 0x80 {
				return errors.New("an interface has an impossible time resolution")
			}
		}
		return nil
	})
}

// options calls visit for each option in b, whose length is a multiple of four.
func (r *blockReader) options(b []byte, visit func(code uint16, value []byte) error) error {
	for len(b) > 0 && r.order.Uint16(b) != 0 {
		end := 4 + int(r.order.Uint16(b[2:]))
		if end > len(b) {
			return errOverrun
		}
		if err := visit(r.order.Uint16(b), b[4:end]); err != nil {
			return err
		}
		b = b[(end+3)&^3:]
	}
	return nil
}
