package lab

import (
	"math/rand/v2"
	"testing"

	"golang.org/x/sys/unix"
)

// Users' programs can write anything to an interface.
func TestInspectSurvivesAnyPacket(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	telling := []byte{0, 0, 0, 0x45, 0x4f, 0xf0, unix.IPPROTO_UDP, unix.IPPROTO_TCP}
	for i := range 200_000 {
		p := Packet{EtherType: []uint16{unix.ETH_P_IP, unix.ETH_P_IPV6}[i%2], Payload: make([]byte, random.IntN(80))}
		for j := range p.Payload {
			p.Payload[j] = telling[random.IntN(len(telling))]
		}
		if h := inspect(&p); h.data {
			t.Fatalf("% x passed for a packet between nodes", p.Payload)
		}
	}
}
