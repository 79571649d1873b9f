package capture

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/google/gopacket/pcapgo"

	"mcrd/pkg/nav"
)

const (
	pcapHeaderLen = 24
	pcapRecordLen = 16
)

// A pcapFile is a capture in the classic format.
type pcapFile struct {
	in     *bufio.Reader // pcapgo reads from it directly, adding no buffer of its own
	reader *pcapgo.Reader
	order  binary.ByteOrder
	iface  Interface
}

func openPcap(in *bufio.Reader) (*pcapFile, error) {
	header, err := peek(in, pcapHeaderLen)
	if err != nil {
		return nil, classify(err)
	}
	f := &pcapFile{in: in, order: binary.LittleEndian}
	if header[0] == 0xa1 {
		f.order = binary.BigEndian
	}
	f.iface.Link = nav.LinkType(f.order.Uint32(header[20:])) // the upper half holds flags
	if !f.iface.Link.Supported() {
		return nil, notWiFi(f.interfaces())
	}
	if f.reader, err = pcapgo.NewReader(in); err != nil {
		return nil, classify(err)
	}
	// Writers give snap lengths of 0, of 4 GB, and less than their own packets.
	f.reader.SetSnaplen(maxPacket)
	return f, nil
}

func (f *pcapFile) interfaces() []*Interface { return []*Interface{&f.iface} }

func (f *pcapFile) next(p *packet) error {
	record, err := peek(f.in, pcapRecordLen)
	if errors.Is(err, io.EOF) {
		return err
	} else if err != nil {
		return classify(err)
	}
	size := f.order.Uint32(record[8:])
	if size > maxPacket {
		return fmt.Errorf("%w: a packet claims %d bytes, and the limit is %d", ErrCorrupt, size, maxPacket)
	}
	// Some writers leave the radio header out of the original length, which pcapgo refuses.
	if int32(f.order.Uint32(record[12:])) < int32(size) {
		f.order.PutUint32(record[12:], size)
	}
	data, info, err := f.reader.ZeroCopyReadPacketData()
	if err != nil {
		return classify(err)
	}
	p.iface, p.time, p.data, p.wireLen = &f.iface, info.Timestamp, data, info.Length
	return nil
}
