package reproduce

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"strings"
)

const familySize = 16

// A family is a set of generated scenarios. Two families differ only in the generator's seed.
type family struct {
	name string
	seed uint64
	// rates are the packets a second of each member's flows. They are what the rule in
	// family_test.go finds with plain AODV, kept here so that a report need not search again.
	rates [familySize]float64
}

func tuningFamily() family {
	return family{"tuning", 1, [familySize]float64{24.1, 27.4, 1, 21.2, 7.5, 35.6, 1, 8.5, 12.6, 14.3, 9.7, 27.4, 5.7, 46.2, 21.2, 1}}
}

func heldOutFamily() family {
	return family{"held-out", 2, [familySize]float64{14.3, 35.6, 18.6, 24.1, 21.2, 4.4, 9.7, 1, 31.3, 31.3, 14.3, 1, 21.2, 5.7, 5, 1}}
}

// A member is one scenario of a family, but for its load.
type member struct {
	mobile, dense, multiRate, rts bool
	ofdm, tcp, hotSpot            bool
	channel                       string // "", "loss" or "fading"

	nodes, width, height int
	speed, flows, size   int
	hotStart             int // seconds

	// target is the delivery in percent that the load should bring AODV to. It is zero for an idle member.
	target float64
}

// members crosses four factors in full, and gives half of the members each of two more by a
// parity of those. The rest is dealt out by the seed.
func (f family) members() []member {
	rng := seeded(f.seed)
	targets := deal[float64](rng, 0, 0, 0, 95, 95, 85, 85, 80, 80, 75, 75, 70, 70, 65, 65, 60)
	channels := deal(rng, "loss", "loss", "fading", "fading")
	hotSpots := deal(rng, true, true, true, true, true, true)
	parity := rng.IntN(4)
	members := make([]member, familySize)
	for i := range members {
		odd := func(mask, flip int) bool { return (bits.OnesCount(uint(i&mask))+flip)%2 == 1 }
		m := member{
			mobile: i&1 != 0, dense: i&2 != 0, multiRate: i&4 != 0, rts: i&8 != 0,
			ofdm: odd(0b0111, parity), tcp: odd(0b1011, parity/2), hotSpot: hotSpots[i],
			channel: channels[i], target: targets[i],
			nodes: 25 + rng.IntN(11), speed: 5 + rng.IntN(16), flows: 6 + rng.IntN(7),
			size: 512, hotStart: 10 + rng.IntN(11),
		}
		neighbours := 7 + 2*rng.Float64() // of a node far from the edge
		if m.dense {
			m.nodes, neighbours = m.nodes+15, 2*neighbours
		}
		area, aspect := float64(m.nodes)*math.Pi*250*250/neighbours, 1+3*rng.Float64()
		m.width, m.height = int(math.Sqrt(area*aspect)), int(math.Sqrt(area/aspect))
		if m.ofdm || m.multiRate {
			m.size = 1400 // a fast channel takes many small packets to fill, and long to simulate
		}
		if m.target == 0 {
			m.tcp, m.hotSpot = false, false
		}
		members[i] = m
	}
	return members
}

// deal gives the cards to members at random, and the zero value to the others.
func deal[T any](rng *rand.Rand, cards ...T) [familySize]T {
	var hands [familySize]T
	for i, to := range rng.Perm(familySize)[:len(cards)] {
		hands[to] = cards[i]
	}
	return hands
}

func either(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}

// name lists the member's traits, after its place in the family.
func (m member) name(index int) string {
	traits := fmt.Sprintf("%02d %s %s %s%s %s %s %s %s %s", index+1,
		either(m.mobile, "mobile", "static"), either(m.dense, "dense", "sparse"),
		either(m.ofdm, "g", "b"), either(m.multiRate, " auto", ""), either(m.rts, "rts", ""),
		either(m.tcp, "tcp", ""), m.channel, either(m.hotSpot, "hot", ""), either(m.target == 0, "idle", ""))
	return strings.Join(strings.Fields(traits), "-")
}

// text is the scenario file of the member when its flows send so many packets a second.
// The layout is random, so the first nodes are as good as any for the listed flows.
func (m member) text(rate float64) string {
	var b strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&b, format+"\n", args...) }
	line("duration = \"40s\"\n\n[radio]\nstandard = %q", either(m.ofdm, "802.11g", "802.11b"))
	if m.multiRate {
		line(`data_rate = "auto"`)
	}
	if !m.rts {
		line(`rts_threshold = "off"`)
	}
	switch m.channel {
	case "loss":
		line("loss = 0.05")
	case "fading":
		line("fading = \"rician\"\nrician_k = 10")
	}
	line("\n[nodes]\ncount = %d\narea = [%d, %d]\nconnected = true", m.nodes, m.width, m.height)
	if m.mobile {
		line("max_speed = %d", m.speed)
	}
	line("\n[traffic]\nflows = %d\nrate = %v\nsize = %d", m.flows, rate, m.size)
	if m.tcp {
		line("\n[[flow]]\nsrc = 0\ndst = 1\nkind = \"tcp\"\nstart = \"15s\"\nstop = \"25s\"")
	}
	if m.hotSpot {
		line("\n[[flow]]\nsrc = 2\ndst = 3\nkind = \"poisson\"\nrate = %v\nstart = \"%ds\"\nbackground = true", 4*rate, m.hotStart)
	}
	return b.String()
}
