package capture

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"time"

	"mcrd/pkg/nav"
)

// A pcapFile is a capture in the classic format (draft-ietf-opsawg-pcap), or in
// the modified one that editcap calls modpcap.
type pcapFile struct {
	in    *bufio.Reader
	order binary.ByteOrder
	tick  time.Duration // of a timestamp's fraction
	iface Interface
	// recordLen is the length of the header before each packet.
	recordLen int
}

// openPcap ignores the snap length: writers give 0, 4 GB, and less than their own packets.
func openPcap(in *bufio.Reader) (*pcapFile, error) {
	const headerLen, nanosecondMagic, modifiedMagic = 24, 0xa1b23c4d, 0xa1b2cd34
	header, err := consume(in, headerLen)
	if err != nil {
		return nil, classify(err)
	}
	f := &pcapFile{in: in, order: binary.LittleEndian, tick: time.Microsecond, recordLen: 16}
	if header[0] == 0xa1 {
		f.order = binary.BigEndian
	}
	switch f.order.Uint32(header) {
	case nanosecondMagic:
		f.tick = time.Nanosecond
	case modifiedMagic:
		f.recordLen += 8 // an interface index, a protocol and a packet type
	}
	f.iface.Link = nav.LinkType(f.order.Uint32(header[20:])) // the upper half holds flags
	if !f.iface.Link.Supported() {
		return nil, notWiFi(f.interfaces())
	}
	if major, minor := f.order.Uint16(header[4:]), f.order.Uint16(header[6:]); major != 2 || minor != 4 {
		return nil, fmt.Errorf("%w: it claims version %d.%d of pcap, and not 2.4", ErrCorrupt, major, minor)
	}
	return f, nil
}

func (f *pcapFile) interfaces() []*Interface { return []*Interface{&f.iface} }

func (f *pcapFile) next(p *packet) error {
	record, err := peek(f.in, f.recordLen)
	if err != nil {
		return err
	}
	size := f.order.Uint32(record[8:])
	if size > maxPacket {
		return fmt.Errorf("a packet claims %d bytes, and the limit is %d", size, maxPacket)
	}
	if record, err = consume(f.in, f.recordLen+int(size)); err != nil {
		return err
	}
	p.iface, p.data = &f.iface, record[f.recordLen:]
	p.time = time.Unix(int64(f.order.Uint32(record)), int64(f.order.Uint32(record[4:]))*int64(f.tick))
	p.wireLen = max(int(int32(f.order.Uint32(record[12:]))), len(p.data)) // some writers leave the radio header out
	return nil
}
