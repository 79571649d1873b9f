package dcf_test

import (
	"math"
	"testing"
	"time"

	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/medium/motion"
	"mcrd/test/ns3"
	"mcrd/test/testenv"
)

// goodput plays one of ns-3's cells, and returns the UDP payload that arrives in Mb/s.
func goodput(t *testing.T, c ns3.Cell) float64 {
	const udpAndIP = 28
	frames := uint64(2000)
	if c.Collides() {
		frames *= 10
	}
	cfg := dcf.DefaultConfigFor(map[string]dcf.Standard{"n": dcf.Dot11n, "ac": dcf.Dot11ac}[c.Standard])
	cfg.MCS, cfg.Width, cfg.Streams, cfg.Discipline = c.MCS, c.Width, c.Streams, dcf.FIFO
	if c.RTS {
		cfg.RTSThreshold = 0
	}
	sinks := 1
	if c.Pairs {
		sinks = c.Senders
	}
	tracks := line(make([]float64, sinks)...)
	for i := range c.Senders {
		y, x := math.Sincos(2 * math.Pi * float64(i) / float64(c.Senders))
		distance := c.Radius + float64(i)*c.Stretch
		tracks = append(tracks, motion.Fixed(motion.Point{X: distance * x, Y: distance * y}))
	}
	var q event.Queue
	m, err := dcf.New[int](&q, cfg, tracks, 1)
	testenv.Must(t, err)

	var packets float64
	for i := range c.Senders {
		s := m.Station(sinks + i)
		send := func(int, dcf.Result) { s.Send(i%sinks, c.Payload+udpAndIP, dcf.BestEffort, 0) }
		s.Handle(dcf.Handlers[int]{Done: send})
		m.Station(i % sinks).Handle(dcf.Handlers[int]{Received: func(_, _ int) { packets++ }})
		for range backlog {
			send(0, dcf.Result{})
		}
	}
	for m.Transmissions() < frames {
		q.RunUntil(q.Now() + 10*time.Millisecond)
	}
	return 8e-6 * float64(c.Payload) * packets / q.Now().Seconds()
}

func TestGoodputIsNS3s(t *testing.T) {
	results, err := ns3.ReadResults(testenv.Data(t, "ns3"))
	testenv.Must(t, err)
	// ns-3's signals fall as the cube of distance and the medium's as the square, so there the nearer sender wins more collisions.
	for set, tolerance := range map[ns3.Set]float64{ns3.Tuning: 5, ns3.HeldOut: 5, ns3.Geometry: 10} {
		t.Run(string(set), func(t *testing.T) {
			var cells, sum, worst float64
			for _, r := range results {
				if r.Set != set {
					continue
				}
				got := goodput(t, r.Cell)
				gap, report := 100*(got/r.Goodput-1), t.Logf
				if math.Abs(gap) > tolerance {
					report = t.Errorf
				}
				report("%v: %.2f Mb/s, %+.1f%% from ns-3", r.Cell, got, gap)
				cells, sum, worst = cells+1, sum+math.Abs(gap), max(worst, math.Abs(gap))
			}
			t.Logf("%v cells: the mean gap is %.1f%%, and the worst %.1f%%", cells, sum/cells, worst)
		})
	}
}
