package udplink

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/net/bpf"
)

// maxWatched keeps the filter far below the kernel's limit on its length.
const maxWatched = 64

// A ConflictTap hears the datagrams that come over a link from one of the node's own addresses. A
// [Conn] cannot: IPv4 drops them as martians, and IPv6 does not say which station sent them.
// The copies that the kernel hands back to a broadcast's sender do not reach it.
type ConflictTap struct{ tap *tap }

// OpenConflictTap returns a ConflictTap for one family, which watches for no address yet.
func OpenConflictTap(ipv6 bool) (*ConflictTap, error) {
	t, err := openTap(ipv6, bpf.RetConstant{})
	if err != nil {
		return nil, err
	}
	return &ConflictTap{t}, nil
}

// Watch replaces the addresses to watch for. It takes the first 64.
func (c *ConflictTap) Watch(own []netip.Addr) error {
	sourceAt := 12
	if c.tap.ipv6 {
		sourceAt = 8
	}
	var program []bpf.Instruction
	for _, source := range own[:min(len(own), maxWatched)] {
		addr := source.AsSlice()
		for at := 0; at < len(addr); at += 4 {
			toNextSource := (len(addr)-at)/2 - 1 // two instructions for each later word, and the return
			program = append(program,
				bpf.LoadAbsolute{Off: uint32(sourceAt + at), Size: 4},
				bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: binary.BigEndian.Uint32(addr[at:]), SkipTrue: uint8(toNextSource)})
		}
		program = append(program, bpf.RetConstant{Val: longestFrame})
	}
	filter, err := c.tap.filter(append(program, bpf.RetConstant{}))
	if err != nil {
		return err
	}
	return c.tap.conn.SetBPF(filter)
}

// Receive waits for an arrival, which has a Station. The payload is the caller's to keep.
func (c *ConflictTap) Receive() (Arrival, error) {
	arrival, err := c.tap.next(true)
	arrival.Overheard = true
	return arrival, err
}

// Close ends a Receive that waits.
func (c *ConflictTap) Close() error { return c.tap.conn.Close() }
