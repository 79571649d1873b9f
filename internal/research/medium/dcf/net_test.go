package dcf_test

import (
	"testing"
	"time"

	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/medium/motion"
)

const µs = time.Microsecond

// backlog is enough packets to fill every A-MPDU.
const backlog = 128

// A net is a medium whose packets are numbers, and a record of what became of them.
type net struct {
	event.Queue
	*dcf.Medium[int]
	received, overheard []arrival
	done                []dcf.Result
	dropped             []int
	refill              map[int]func()
}

type arrival struct{ At, Packet int }

func newNet(t testing.TB, cfg dcf.Config, tracks []motion.Track, seed uint64) *net {
	n := new(net)
	var err error
	if n.Medium, err = dcf.New[int](&n.Queue, cfg, tracks, seed); err != nil {
		t.Fatal(err)
	}
	n.listen(len(tracks))
	return n
}

// listen starts the record.
func (n *net) listen(stations int) {
	n.refill = map[int]func(){}
	for id := range stations {
		n.Station(id).Handle(dcf.Handlers[int]{
			Received:  func(_, p int) { n.received = append(n.received, arrival{id, p}) },
			Overheard: func(_, _, p int) { n.overheard = append(n.overheard, arrival{id, p}) },
			Dropped:   func(p int) { n.dropped = append(n.dropped, p) },
			Done: func(_ int, r dcf.Result) {
				n.done = append(n.done, r)
				if refill := n.refill[id]; refill != nil {
					refill()
				}
			},
		})
	}
}

// line puts stations on the x axis.
func line(xs ...float64) []motion.Track {
	var tracks []motion.Track
	for _, x := range xs {
		tracks = append(tracks, motion.Fixed(motion.Point{X: x}))
	}
	return tracks
}

// saturate keeps a station sending for ever.
func (n *net) saturate(from, to, size int) {
	n.refill[from] = func() { n.Station(from).Send(to, size, dcf.BestEffort, from) }
	n.refill[from]()
}

func (n *net) sendAt(at time.Duration, from, to, size int) {
	n.At(at, func() { n.Station(from).Send(to, size, dcf.BestEffort, from) })
}

// record collects what a monitor on one station captures.
func (n *net) record(id int) *[]dcf.Capture {
	var frames []dcf.Capture
	n.Station(id).Tap(func(c *dcf.Capture, _ int) { frames = append(frames, *c) })
	return &frames
}
