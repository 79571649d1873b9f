package airframe

import (
	"bufio"
	"io"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"mcrd/internal/research/medium/dcf"
)

// snapLength is more than any frame.
const snapLength = 4096

// A Writer writes one station's capture as a pcap file, in which the run starts at the Unix
// epoch. A tap cannot fail, so the first error is kept for Flush.
type Writer struct {
	out   *bufio.Writer
	pcap  *pcapgo.Writer
	frame []byte
	err   error
}

// NewWriter starts a file. It is complete only after Flush.
func NewWriter(w io.Writer) *Writer {
	out := bufio.NewWriter(w)
	pcap := pcapgo.NewWriterNanos(out)
	return &Writer{out: out, pcap: pcap, err: pcap.WriteFileHeader(snapLength, layers.LinkTypeIEEE80211Radio)}
}

// Write adds a frame, as [Append] encodes it.
func (w *Writer) Write(c *dcf.Capture, ip []byte) {
	if w.err != nil {
		return
	}
	w.frame = Append(w.frame[:0], c, ip)
	info := gopacket.CaptureInfo{Timestamp: time.Unix(0, int64(c.At)), CaptureLength: len(w.frame), Length: len(w.frame)}
	w.err = w.pcap.WritePacket(info, w.frame)
}

// Flush writes what is buffered, and returns the first error in writing.
func (w *Writer) Flush() error {
	if w.err == nil {
		w.err = w.out.Flush()
	}
	return w.err
}
