package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"mcrd/test/ns2"
)

// A study is the scenarios that both simulators play, and the runs that are made of them.
type study struct {
	files files
	runs  []ns2.Run
}

func newStudy() study {
	s := study{files: files{}}
	s.addCells()
	s.addChains()
	s.addMobile()
	return s
}

// A scenario has the keys that test/ns2/play.tcl reads.
type scenario struct {
	description             string
	seconds                 int
	megabits, rtsThreshold  int
	movementFile, flowsFile string
}

func (s scenario) toml() []byte {
	return fmt.Appendf(nil, `description = %q
duration = "%ds"

[radio]
data_rate = %d
basic_rate = 1
rts_threshold = %d

[nodes]
movement = %q

[traffic]
file = %q
`, s.description, s.seconds, s.megabits, s.rtsThreshold, s.movementFile, s.flowsFile)
}

// addFixed adds a case in which no node moves, so that its runs differ only by their seeds.
func (s *study) addFixed(name, protocol string, sc scenario) {
	s.files[name+".toml"] = sc.toml()
	for seed := range uint64(3) {
		s.runs = append(s.runs, ns2.Run{Case: name, Scenario: name + ".toml", Protocol: protocol, Seed: seed + 1})
	}
}

// addCells tries the MAC alone. All senders are about as far from each receiver, so none wins a collision.
func (s *study) addCells() {
	const mostPairs = 10
	var moves strings.Builder
	for pair := range mostPairs {
		place(&moves, 2*pair, point{10_00 + 10*pair, 10_00})
		place(&moves, 2*pair+1, point{10_00 + 10*pair, 30_00})
	}
	s.files["cell.moves"] = []byte(moves.String())
	for _, pairs := range []int{1, 2, 5, mostPairs} {
		name, flows := fmt.Sprint("cell-", pairs), []byte(flowsHeader)
		for pair := range pairs {
			flows = fmt.Appendf(flows, "%d %d %.2f 60 125 1024\n", 2*pair, 2*pair+1, float64(pair)/20)
		}
		s.files[name+".flows"] = flows
		about := fmt.Sprintf("Saturated senders in one cell: %d", pairs)
		s.addFixed(name+"-rts", "static", scenario{about + ", with RTS/CTS", 60, 1, 0, "cell.moves", name + ".flows"})
		s.addFixed(name+"-basic", "static", scenario{about + ", without RTS/CTS", 60, 1, 3000, "cell.moves", name + ".flows"})
	}
}

// addChains tries forwarding among hidden nodes, below and above what the chain can carry.
func (s *study) addChains() {
	var moves strings.Builder
	for node := range 7 {
		place(&moves, node, point{50_00 + 200_00*node, 150_00})
	}
	s.files["chain.moves"] = []byte(moves.String())
	for _, rate := range []int{10, 30, 60, 100} {
		name := fmt.Sprint("chain-", rate)
		s.files[name+".flows"] = fmt.Appendf(nil, "%s0 6 1 99 %d 512\n", flowsHeader, rate)
		about := fmt.Sprintf("%d packets a second along a chain of 7 nodes", rate)
		s.addFixed(name, "aodv", scenario{about, 100, 2, 0, "chain.moves", name + ".flows"})
	}
}

// The mobile cases. Lengths are in centimetres, so that no machine's rounding shows in the files.
const (
	mobileNodes        = 50
	mobileSeconds      = 300
	width, height      = 1500_00, 300_00
	minSpeed, maxSpeed = 1_00, 20_00
)

// addMobile tries routing among moving nodes. Each seed has its own movement.
func (s *study) addMobile() {
	const seeds = 4
	for seed := uint64(1); seed <= seeds; seed++ {
		s.files[fmt.Sprintf("mobile-%d.moves", seed)] = randomWaypoints(rand.New(rand.NewPCG(seed, 0)))
	}
	for _, flows := range []int{10, 20, 30} {
		name := fmt.Sprint("mobile-", flows)
		s.files[name+".flows"] = randomFlows(rand.New(rand.NewPCG(0, 0)), flows)
		about := fmt.Sprintf("%d flows among %d nodes that move at up to %d m/s", flows, mobileNodes, maxSpeed/100)
		for seed := uint64(1); seed <= seeds; seed++ {
			file := fmt.Sprintf("%s-%d.toml", name, seed)
			s.files[file] = scenario{about, mobileSeconds, 2, 0, fmt.Sprintf("mobile-%d.moves", seed), name + ".flows"}.toml()
			for _, protocol := range []string{"aodv", "dsr", "dsdv"} {
				s.runs = append(s.runs, ns2.Run{Case: name, Scenario: file, Protocol: protocol, Seed: seed})
			}
		}
	}
}

type point struct{ x, y int }

func metres(centimetres int) float64 { return float64(centimetres) / 100 }

func place(moves *strings.Builder, node int, p point) {
	fmt.Fprintf(moves, "$node_(%[1]d) set X_ %.2[2]f\n$node_(%[1]d) set Y_ %.2[3]f\n", node, metres(p.x), metres(p.y))
}

// randomWaypoints returns a movement file in which no node pauses.
func randomWaypoints(r *rand.Rand) []byte {
	anywhere := func() point { return point{1 + r.IntN(width-1), 1 + r.IntN(height-1)} } // ns-2 refuses the edge
	var moves strings.Builder
	for node := range mobileNodes {
		from := anywhere()
		place(&moves, node, from)
		for ms := 0; ms < 1000*mobileSeconds; {
			to, speed := anywhere(), minSpeed+r.IntN(maxSpeed-minSpeed+1)
			fmt.Fprintf(&moves, "$ns_ at %.3f \"$node_(%d) setdest %.2f %.2f %.2f\"\n",
				float64(ms)/1000, node, metres(to.x), metres(to.y), metres(speed))
			dx, dy := int64(to.x-from.x), int64(to.y-from.y)
			ms += int(math.Ceil(1000 * math.Sqrt(float64(dx*dx+dy*dy)) / float64(speed)))
			from = to
		}
	}
	return []byte(moves.String())
}

const flowsHeader = "# src dst start stop packets_per_s payload_bytes\n"

// randomFlows returns a flows file in which no node is the source of two. They start in the
// first 20 s, and stop in time for the last packets to arrive.
func randomFlows(r *rand.Rand, count int) []byte {
	flows := []byte(flowsHeader)
	for _, src := range r.Perm(mobileNodes)[:count] {
		dst := (src + 1 + r.IntN(mobileNodes-1)) % mobileNodes
		flows = fmt.Appendf(flows, "%d %d %.3f %d 4 512\n", src, dst, float64(r.IntN(20_000))/1000, mobileSeconds-5)
	}
	return flows
}
