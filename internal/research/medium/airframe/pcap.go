package airframe

import (
	"bufio"
	"encoding/binary"
	"io"
	"time"

	"mcrd/internal/research/medium/dcf"
	"mcrd/pkg/nav"
)

// A Writer writes one station's capture as a pcap file, in which the run starts at the Unix
// epoch. A tap cannot fail, so the first error is kept for Flush.
type Writer struct {
	out   *bufio.Writer // which keeps that error
	frame []byte
}

// NewWriter starts a file. It is complete only after Flush.
func NewWriter(out io.Writer) *Writer {
	const nanosecondMagic, version2dot4, snapLength = 0xa1b23c4d, 4<<16 | 2, 4096 // more than any frame
	w := &Writer{out: bufio.NewWriter(out)}
	w.header(nanosecondMagic, version2dot4, 0, 0, snapLength, uint32(nav.Radiotap))
	return w
}

// Write adds a frame, as [Append] encodes it.
func (w *Writer) Write(c *dcf.Capture, ip []byte) {
	w.frame = Append(w.frame[:0], c, ip)
	w.header(uint32(c.At/time.Second), uint32(c.At%time.Second), uint32(len(w.frame)), uint32(len(w.frame)))
	_, _ = w.out.Write(w.frame)
}

func (w *Writer) header(words ...uint32) {
	for _, word := range words {
		_, _ = w.out.Write(binary.LittleEndian.AppendUint32(w.out.AvailableBuffer(), word))
	}
}

// Flush writes what is buffered, and returns the first error in writing.
func (w *Writer) Flush() error { return w.out.Flush() }
