package ipheader

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"
)

func headerChecksum(header []byte) uint16 {
	var sum uint32
	for word := range slices.Chunk(header, 2) {
		sum += uint32(binary.BigEndian.Uint16(word))
	}
	for sum > 0xffff {
		sum = sum&0xffff + sum>>16
	}
	return ^uint16(sum)
}

// The identifier runs through all its values, and so takes the checksum through all of its own.
func TestMarkCEMendsEveryChecksum(t *testing.T) {
	header := func(tos byte, id int) []byte {
		h := []byte{0x45, tos, 0, 20, byte(id >> 8), byte(id), 0, 0, 64, 17, 0, 0, 10, 9, 0, 1, 10, 9, 0, 3}
		binary.BigEndian.PutUint16(h[10:], headerChecksum(h))
		return h
	}
	for before, after := range map[byte]byte{0xb8: 0xb8, 0xb9: 0xbb, 0xba: 0xbb, 0xbb: 0xbb} {
		for id := range 1 << 16 {
			got, want := header(before, id), header(after, id)
			if changed := MarkCE(got); changed != (before != after) || !bytes.Equal(got, want) {
				t.Fatalf("got %x (changed: %t), want %x", got, changed, want)
			}
		}
	}
}

func TestMarkCELeavesShortPacketsAlone(t *testing.T) {
	for _, packet := range [][]byte{nil, {0x45, 0x02}, append([]byte{0x60, 0x20}, make([]byte, 37)...)} {
		if MarkCE(packet) {
			t.Errorf("marked %x", packet)
		}
	}
}
