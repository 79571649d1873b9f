package dcf_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"mcrd/internal/linkstate"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/motion"
)

// jamBriefly jams for a millisecond from where a station stands.
func (n *net) jamBriefly(station int, at time.Duration) {
	jammer := n.NewJammer(station, at)
	n.At(at, jammer.Start)
	n.At(at+µs, jammer.Stop)
}

// Two senders that cannot sense each other overlap at a receiver between them.
func TestCapture(t *testing.T) {
	for _, c := range []struct {
		name          string
		law           dcf.Propagation
		first, second float64
		want          []arrival
	}{
		{"equals collide", dcf.TwoRay, 200, 200, nil},
		{"10.5 times stronger survives", dcf.TwoRay, 120, 216, []arrival{{1, 0}}},
		{"9.4 times stronger does not", dcf.TwoRay, 120, 210, nil},
		{"free space needs more distance", dcf.FreeSpace, 120, 216, nil},
		{"the later frame never wins", dcf.TwoRay, 250, 60, nil},
		{"nor over one that is only sensed", dcf.TwoRay, 290, 20, nil},
		{"what is not sensed does no harm", dcf.TwoRay, 301, 250, []arrival{{1, 2}}},
	} {
		cfg := basicAccess()
		cfg.SenseRange, cfg.Propagation = 300, c.law
		n := newNet(t, cfg, line(-c.first, 0, c.second), 1)
		n.sendAt(0, 0, dcf.Broadcast, 100)
		n.sendAt(500*µs, 2, dcf.Broadcast, 100)
		n.RunUntil(time.Second)
		expect(t, c.name, n.received, c.want)
	}
}

// The distances are those of table 1 in the PARMA paper.
func TestRateFollowsSignal(t *testing.T) {
	cfg := dcf.DefaultConfig()
	cfg.DataRate, cfg.Range, cfg.SenseRange = dcf.Auto, 796, 1783
	for rate, limit := range map[dcf.Rate]float64{1000: 796, 2000: 669, 5500: 532, 11000: 399} {
		n := newNet(t, cfg, line(0, limit-1, limit+1), 1)
		n.sendAt(0, 0, 1, 1000)
		n.RunUntil(time.Second)
		expect(t, "result", n.done, []dcf.Result{{To: 1, Delivered: true, Attempts: 1, Rate: rate}})
		expect(t, "overheard beyond the rate's range", n.overheard, nil)
		if beyond := n.Station(0).RateTo(2); beyond >= rate && rate != dcf.Mbps || math.Abs(cfg.RangeAt(rate)-limit) > 1 {
			t.Errorf("%v Mb/s reaches %.0f m, and past %v m the rate is %v", rate, cfg.RangeAt(rate), limit, beyond)
		}
	}
}

func TestLossAndFading(t *testing.T) {
	for _, c := range []struct {
		name           string
		fading         dcf.Fading
		k, loss        float64
		distance, want float64
	}{
		{"loss", dcf.NoFading, 0, 0.3, 100, 0.7},
		{"Rayleigh within range", dcf.Rayleigh, 0, 0, 200, math.Exp(-math.Pow(0.8, 4))},
		{"Rayleigh beyond it", dcf.Rayleigh, 0, 0, 300, math.Exp(-math.Pow(1.2, 4))},
		{"Rician with no direct path", dcf.Rician, 0, 0, 250, math.Exp(-1)},
		{"Rician with a strong one", dcf.Rician, 100, 0, 200, 1},
	} {
		cfg := basicAccess()
		cfg.Fading, cfg.RicianK, cfg.Loss = c.fading, c.k, c.loss
		n := newNet(t, cfg, line(0, c.distance), 1)
		n.saturate(0, dcf.Broadcast, 100)
		n.RunUntil(30 * time.Second)
		if got := float64(len(n.received)) / float64(len(n.done)); math.Abs(got-c.want) > 0.015 {
			t.Errorf("%s: %.3f arrive, want %.3f", c.name, got, c.want)
		}
	}
}

func TestJammer(t *testing.T) {
	n := newNet(t, dcf.DefaultConfig(), line(0, 100, 1000), 1)
	n.Survey(time.Second)
	n.Station(0).Measure(linkstate.Metering{})
	n.jamBriefly(1, 0)
	n.RunUntil(time.Second)
	expect(t, "busy nearby", n.Station(0).Busy(), time.Millisecond)
	expect(t, "busy far away", n.Station(2).Busy(), 0)
	expect(t, "frames", n.Station(0).Totals().Frames, 0)

	jammer := n.NewJammer(1, n.Now())
	jammer.Start()
	n.sendAt(n.Now(), 0, 1, 100)
	n.RunUntil(2 * time.Second)
	expect(t, "frames sent into steady jamming", n.Transmissions(), 0)
	jammer.Stop()
	n.RunUntil(3 * time.Second)
	expect(t, "received afterwards", n.received, []arrival{{1, 0}})
}

func TestLoadOfOneExchange(t *testing.T) {
	n := newNet(t, dcf.DefaultConfig(), line(0, 100, 200, 220), 1)
	n.Survey(time.Second)
	for id := range 4 {
		n.Station(id).Measure(linkstate.Metering{Own: true, NAVOnly: id == 3})
	}
	n.sendAt(0, 0, 1, 1000)
	n.RunUntil(time.Second)
	bystander := n.Station(2)
	expect(t, "airtime", bystander.Totals().Airtime, 5326*µs)
	expect(t, "busy", bystander.Busy(), 5296*µs)
	heard := bystander.Channel()
	expect(t, "a bystander's own load", heard.OwnAirtime, 0)
	expect(t, "NAV from RTS and CTS alone", n.Station(3).Channel().NAV, heard.NAV)
	for id := range 2 {
		party := n.Station(id).Channel()
		expect(t, "a party's NAV", party.NAV, heard.NAV)
		expect(t, "a party's airtime", party.Airtime, heard.Airtime)
		expect(t, "a party's own load", party.OwnAirtime, heard.Airtime.Value)
	}
}

// The grid and the snapshots are checked against exact distances. Each end of a link
// is within half a percent of the range of where it should be.
func TestBroadcastReachesThoseInRange(t *testing.T) {
	for _, area := range []motion.Point{{X: 3000, Y: 3000}, {X: 20000, Y: 1}, {X: 1e5, Y: 1e5}} {
		rng := rand.New(rand.NewPCG(1, 1))
		tracks := wander(rng, 200, area.X, area.Y, time.Minute)
		n := newNet(t, basicAccess(), tracks, 1)
		for range 1000 {
			from, now := rng.IntN(len(tracks)), n.Now()
			n.received = nil
			n.Station(from).Send(dcf.Broadcast, 100, dcf.BestEffort, 0)
			n.RunUntil(now + 53*time.Millisecond)
			for id, track := range tracks {
				d := track.At(now).Distance(tracks[from].At(now))
				if got := slices.Contains(n.received, arrival{id, 0}); id != from && math.Abs(d-250) > 2.5 && got != (d < 250) {
					t.Fatalf("in %v, reception at %.1f m is %t", area, d, got)
				}
			}
		}
	}
}
