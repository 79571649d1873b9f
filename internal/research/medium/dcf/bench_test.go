package dcf_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"mcrd/internal/linkstate"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/medium/motion"
)

// wander gives random waypoint tracks at up to 20 m/s.
func wander(rng *rand.Rand, nodes int, width, height float64, duration time.Duration) []motion.Track {
	anywhere := func() motion.Point { return motion.Point{X: width * rng.Float64(), Y: height * rng.Float64()} }
	tracks := make([]motion.Track, nodes)
	for i := range tracks {
		tracks[i] = motion.Fixed(anywhere())
		for at := time.Duration(0); at < duration; {
			at = tracks[i].SetDest(at, anywhere(), 1+19*rng.Float64())
		}
	}
	return tracks
}

// relayLoad imitates the traffic of a routed network. Each station starts rate packets
// a second. Half are broadcasts, and half are relayed for two hops, each time to the station
// last heard.
func relayLoad(b *testing.B, tracks []motion.Track, duration time.Duration, rate int64, metering *linkstate.Metering) uint64 {
	var q event.Queue
	m, err := dcf.New[int](&q, dcf.DefaultConfig(), tracks, 1)
	if err != nil {
		b.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(2, 2))
	for id := range tracks {
		s, neighbour := m.Station(id), dcf.Broadcast
		if metering != nil {
			s.Measure(*metering)
		}
		s.Handle(dcf.Handlers[int]{Received: func(from, hops int) {
			if hops > 1 {
				s.Send(neighbour, 540, dcf.BestEffort, hops-1)
			}
			neighbour = from
		}})
		var source event.Timer
		source.Init(&q, func() {
			if rng.IntN(2) == 0 {
				s.Send(dcf.Broadcast, 52, dcf.Voice, 0)
			} else {
				s.Send(neighbour, 540, dcf.BestEffort, 2)
			}
			source.After(time.Duration(rng.Int64N(2 * int64(time.Second) / rate)))
		})
		source.After(time.Duration(rng.Int64N(int64(time.Second))))
	}
	q.RunUntil(duration)
	return m.Transmissions()
}

func benchmarkLoad(b *testing.B, tracks []motion.Track, duration time.Duration, rate int64, metering *linkstate.Metering) {
	b.ReportAllocs()
	var frames uint64
	for b.Loop() {
		frames = relayLoad(b, tracks, duration, rate, metering)
	}
	b.ReportMetric(float64(frames), "frames")
	b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(frames), "ns/frame")
}

// BenchmarkMobile is the customary 50 nodes on 1500 by 300 m for 300 s.
func BenchmarkMobile(b *testing.B) {
	const duration = 300 * time.Second
	tracks := wander(rand.New(rand.NewPCG(1, 1)), 50, 1500, 300, duration)
	b.Run("unmetered", func(b *testing.B) { benchmarkLoad(b, tracks, duration, 6, nil) })
	b.Run("saturated", func(b *testing.B) { benchmarkLoad(b, tracks, duration, 40, nil) })
	b.Run("nav", func(b *testing.B) { benchmarkLoad(b, tracks, duration, 6, &linkstate.Metering{NAVOnly: true}) })
	b.Run("airtime", func(b *testing.B) { benchmarkLoad(b, tracks, duration, 6, &linkstate.Metering{}) })
}

// BenchmarkScale grows a square at one node to 200 by 200 m.
func BenchmarkScale(b *testing.B) {
	const duration = 30 * time.Second
	for _, nodes := range []int{100, 1000} {
		side := 200 * math.Sqrt(float64(nodes))
		tracks := wander(rand.New(rand.NewPCG(1, 1)), nodes, side, side, duration)
		b.Run(fmt.Sprint(nodes), func(b *testing.B) { benchmarkLoad(b, tracks, duration, 6, nil) })
	}
}
