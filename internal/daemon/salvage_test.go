package daemon

import (
	"encoding/binary"
	"testing"
	"time"

	"mcrd/pkg/aodv"
)

func datagram(port uint16, serial uint32) []byte {
	packet := make([]byte, 28)
	packet[0], packet[9] = 0x45, 17
	binary.BigEndian.PutUint16(packet[22:], port)
	return binary.BigEndian.AppendUint32(packet, serial)
}

func datagram6(port uint16, class byte) []byte {
	packet := make([]byte, 48)
	packet[0], packet[1], packet[6] = 0x60, class<<4, 17
	binary.BigEndian.PutUint16(packet[42:], port)
	return packet
}

func TestOnlyDataIsSalvagedAndOnlyOnce(t *testing.T) {
	marked, overlong := datagram(9, 1), datagram(9, 3)
	marked[1], marked[5], overlong[0] = 3, 77, 0x4f
	salvager := newSalvager()
	for _, c := range []struct {
		name   string
		packet []byte
		want   bool
	}{
		{"a packet", datagram(9, 1), true},
		{"the same, marked and with a new ID", marked, false},
		{"the next", datagram(9, 2), true},
		{"a routing message", datagram(aodv.Port, 1), false},
		{"an IPv6 packet", datagram6(9, 2), true},
		{"the same, marked", datagram6(9, 3), false},
		{"an IPv6 routing message", datagram6(aodv.Port, 0), false},
		{"a header longer than its packet", overlong, false},
	} {
		if got := salvager.grant(time.Now(), c.packet); got != c.want {
			t.Errorf("%s: granted %v, want %v", c.name, got, c.want)
		}
	}
}

func TestSalvagesAreBounded(t *testing.T) {
	const seconds = 20
	salvager, start, granted := newSalvager(), time.Now(), 0
	for ms := range 1000 * seconds {
		if salvager.grant(start.Add(time.Duration(ms)*time.Millisecond), datagram(9, uint32(ms))) {
			granted++
		}
	}
	if least := seconds * reroutesPerSecond; granted < least || granted > least+rerouteBurst || len(salvager.granted) != rerouteMemory {
		t.Errorf("granted %d in %d s, and remembers %d", granted, seconds, len(salvager.granted))
	}
}
