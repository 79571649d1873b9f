package capture

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"mcrd/pkg/nav"
)

const (
	// maxPacket is libpcap's largest snap length.
	maxPacket = 256 << 10
	// bufferSize leaves room for the largest packet and its options.
	bufferSize = maxPacket + 64<<10
)

// The errors of [Measure]. Test for them with errors.Is.
var (
	ErrNotCapture = errors.New("not a pcap or pcapng capture")
	ErrNotWiFi    = errors.New("no 802.11 frames")
	ErrCutShort   = errors.New("the capture is cut short")
	ErrCorrupt    = errors.New("the capture is corrupt")
	// ErrUnsupported is for a compressed file that another program can unpack.
	ErrUnsupported = errors.New("cannot decompress the capture")
)

// An Interface is the device on which packets were captured.
type Interface struct {
	Index int    // in a pcapng file
	Name  string // as the file gives it, if at all; any bytes
	Link  nav.LinkType
}

// A packet is valid until the next one is read.
type packet struct {
	iface   *Interface
	time    time.Time // zero if the file gives none
	data    []byte
	wireLen int
}

// A source is one file format.
type source interface {
	// next returns io.EOF only where a file may end. Any other error is yet to be classified.
	next(*packet) error
	// interfaces are those that the file has described lately.
	interfaces() []*Interface
}

// open recognises a capture by its content.
func open(r io.Reader) (source, error) {
	in, err := decompress(bufio.NewReaderSize(r, bufferSize))
	if err != nil {
		return nil, err
	}
	magic, err := in.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, classify(err)
	}
	switch string(magic) {
	case "\xd4\xc3\xb2\xa1", "\x4d\x3c\xb2\xa1", "\xa1\xb2\xc3\xd4", "\xa1\xb2\x3c\x4d", "\x34\xcd\xb2\xa1", "\xa1\xb2\xcd\x34":
		return openPcap(in)
	case "\x0a\x0d\x0d\x0a":
		return openPcapng(in)
	}
	start, _ := in.Peek(16) // a shorter file is described by what there is
	return nil, fmt.Errorf("%w: %s", ErrNotCapture, describe(start))
}

// describe says what a file that is not a capture seems to be, and what to do about it.
func describe(start []byte) string {
	if len(start) == 0 {
		return "it is empty"
	}
	if compressionOf(start) != uncompressed {
		return "it is compressed twice; unpack it once first"
	}
	const convert = "; convert it with: editcap -F pcapng IN OUT"
	for _, known := range []struct{ magic, advice string }{
		{"BZh", "it is compressed with bzip2; pipe it in through bzcat"},
		{"PK\x03\x04", "it is a zip archive; unpack it first"},
		{"\xff\xfe", "it is UTF-16 text, which PowerShell's > makes of a capture; have the capturing program write the file with -w"},
		{"GMBU", "it is in Network Monitor's format" + convert},
		{"snoop", "it is in snoop's format" + convert},
		{"\x7fver", "it is in OmniPeek's format" + convert},
	} {
		if bytes.HasPrefix(start, []byte(known.magic)) {
			return known.advice
		}
	}
	return fmt.Sprintf("it starts with %+q; make one with: tcpdump -i mon0 -w FILE", start)
}

// peek returns the next n bytes without taking them. They start a record, so
// only a file that has none of them has ended cleanly.
func peek(in *bufio.Reader, n int) ([]byte, error) {
	b, err := in.Peek(n)
	if err != nil && len(b) > 0 && errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return b, err
}

// consume is peek, but moves past the bytes. They are valid until the next read.
func consume(in *bufio.Reader, n int) ([]byte, error) {
	b, err := peek(in, n)
	if err == nil {
		_, err = in.Discard(n)
	}
	return b, err
}

// classify names the cause of an error met inside a record.
func classify(err error) error {
	switch {
	case errors.Is(err, ErrCutShort), errors.Is(err, ErrCorrupt), errors.Is(err, ErrUnsupported):
		return err // a decompressor has named it
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return ErrCutShort
	case errors.As(err, new(*fs.PathError)):
		return err // the fault is in reading the file, not in the file
	default:
		return fmt.Errorf("%w: %w", ErrCorrupt, err)
	}
}
