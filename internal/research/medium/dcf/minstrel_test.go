package dcf_test

import (
	"fmt"
	"testing"
	"time"

	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/motion"
	"mcrd/internal/research/topology"
	"mcrd/test/testenv"
)

// vht has rate control over 80 MHz and two streams: from 6.5 to 780 Mb/s.
func vht() dcf.Config {
	cfg := dcf.DefaultConfigFor(dcf.Dot11ac)
	cfg.Width, cfg.Streams, cfg.Discipline = 80, 2, dcf.FIFO
	return cfg
}

// throughput saturates the link from station 0 to 1, and gives the Mb/s of IP that arrive in two seconds after some time.
func (n *net) throughput(after time.Duration) float64 {
	for range backlog {
		n.saturate(0, 1, 1500)
	}
	n.RunUntil(after)
	n.received = nil
	n.RunUntil(after + 2*time.Second)
	return 8e-6 * 1500 * float64(len(n.received)) / 2
}

// bestFixed is the most throughput at a distance among the modes that rate control may choose.
func bestFixed(t *testing.T, auto dcf.Config, distance float64) (best float64) {
	for i := range auto.Modes() {
		n := newNet(t, auto, line(0, distance), 1)
		n.FixMode(i)
		best = max(best, n.throughput(0))
	}
	return best
}

func TestRateControlKnowsNothingOfAnUnusedLink(t *testing.T) {
	n := newNet(t, vht(), line(0, 5), 1)
	s := n.Station(0)
	knowsNothing := func() bool {
		peer := s.Peer(1)
		return peer.Rate.Value == 6.5 && peer.Expected.Value == 0
	}
	n.sendAt(0, 0, dcf.Broadcast, 100)
	n.sendAt(time.Millisecond, 1, 0, 100)
	n.RunUntil(time.Second)
	expect(t, "ignorant before use", knowsNothing(), true)
	n.throughput(time.Second)
	expect(t, "rate in use", s.RateTo(1), 780*dcf.Mbps)
	delete(n.refill, 0)
	s.SwitchOff()
	expect(t, "ignorant after a restart", knowsNothing(), true)
}

func TestRateControlComesNearTheBestFixedMode(t *testing.T) {
	for fading, tolerance := range map[dcf.Fading]float64{dcf.NoFading: 0.03, dcf.Rician: 0.2, dcf.Rayleigh: 0.2} {
		for _, distance := range []float64{10, 40, 80, 130, 190} {
			cfg := vht()
			cfg.Fading = fading
			n := newNet(t, cfg, line(0, distance), 1)
			got, best := n.throughput(time.Second), bestFixed(t, cfg, distance)
			t.Logf("fading %d at %v m: %.1f Mb/s, %.0f%% of the best", fading, distance, got, 100*got/best)
			expectNear(t, fmt.Sprintf("under fading %d at %v m the throughput", fading, distance), got, best, tolerance)
		}
	}
}

// Like Minstrel it takes collisions for a poor link, and slows down. It must not collapse.
func TestRateControlAmongCollisions(t *testing.T) {
	for senders, tolerance := range map[int]float64{2: 0.05, 4: 0.2, 8: 0.35} {
		total := func(mcs int) float64 {
			cfg := dcf.DefaultConfigFor(dcf.Dot11n)
			cfg.MCS, cfg.Width, cfg.Streams, cfg.Discipline = mcs, 40, 2, dcf.FIFO
			n := newNet(t, cfg, line(make([]float64, senders+1)...), 1)
			for i := range backlog * (senders - 1) {
				n.saturate(2+i/backlog, 1, 1500)
			}
			return n.throughput(3 * time.Second)
		}
		got, best := total(dcf.AutoMCS), total(7)
		t.Logf("%d senders: %.1f Mb/s, %.0f%% of the best", senders, got, 100*got/best)
		expectNear(t, fmt.Sprintf("the throughput of %d senders", senders), got, best, tolerance)
	}
}

func TestRateControlFollowsAChange(t *testing.T) {
	const stay = 2 * time.Second
	for seed := range uint64(5) {
		tracks := line(0, 10)
		distances := []float64{10, 200, 60, 120, 10}
		for i, x := range distances {
			tracks[1].Jump(time.Duration(i)*stay, motion.Point{X: x})
		}
		n := newNet(t, vht(), tracks, seed)
		for range backlog {
			n.saturate(0, 1, 1500)
		}
		for i, x := range distances {
			n.RunUntil(time.Duration(i+1)*stay - time.Millisecond)
			expect(t, fmt.Sprintf("the rate after a move to %v m", x), n.Station(0).RateTo(1), n.Station(0).FastestTo(1))
		}
		for _, r := range n.done {
			if r.Failed {
				t.Fatalf("a packet was given up: %+v", r)
			}
		}
	}
}

func TestALinkOfAMapCarriesTheRateThatItStates(t *testing.T) {
	fixed, legacy := vht(), dcf.DefaultConfigFor(dcf.Dot11a)
	fixed.MCS, legacy.DataRate = 7, dcf.Auto
	for _, c := range []struct {
		cfg          dcf.Config
		stated, want float64
	}{
		{vht(), 0, 780}, {vht(), 19.5, 19.5}, {vht(), 400, 351}, {vht(), 1, 6.5},
		{fixed, 0, 585}, {fixed, 19.5, 19.5}, {fixed, 780, 585},
		{legacy, 0, 54}, {legacy, 20, 18},
	} {
		n := new(net)
		var err error
		mesh := topology.Map{Nodes: make([]string, 2), Links: []topology.Link{{A: 0, B: 1, AB: 1, BA: 1, Rate: c.stated}}}
		n.Medium, err = dcf.NewOnMap[int](&n.Queue, c.cfg, &mesh, 1)
		testenv.Must(t, err)
		n.listen(2)
		n.saturate(0, 1, 1500)
		n.RunUntil(2 * time.Second)
		expect(t, fmt.Sprintf("under %v, the rate of a link that states %v", c.cfg.Standard, c.stated), n.Station(0).RateTo(1).InMbps(), c.want)
		expect(t, "the last packet arrived", n.done[len(n.done)-1].Delivered, true)
	}
}
