package nav_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"mcrd/pkg/nav"
)

const ms = time.Millisecond

func valid(l nav.Load) bool { return l.NAV >= 0 && l.NAV <= 1 && l.Airtime >= 0 && l.Airtime <= 1 }

type heard struct {
	host  time.Duration
	frame nav.Frame
}

func reserve(host time.Duration, tsft uint64, duration time.Duration) heard {
	return heard{host, nav.Frame{Kind: nav.CTS, TSFT: tsft, Duration: duration}}
}

func TestTotals(t *testing.T) {
	subframe := func(id uint32, tsft uint64) heard {
		return heard{0, nav.Frame{Kind: nav.Data, TSFT: tsft, Aggregated: true, Aggregate: id, Preamble: 40 * us, Airtime: 140 * us, Duration: 48 * us}}
	}
	for _, c := range []struct {
		name         string
		frames       []heard
		nav, airtime time.Duration
	}{
		{"overlap counts once", []heard{reserve(0, 0, ms), reserve(400*us, 0, ms)}, 1400 * us, 1400 * us},
		{"TSFT spreads a batch", []heard{reserve(0, 1000, ms), reserve(0, 3000, ms)}, 2 * ms, 2 * ms},
		{"TSFT wraps", []heard{reserve(0, 1<<32-100, ms), reserve(5*ms, 100, ms)}, 1200 * us, 1200 * us},
		{"TSFT passes 32 bits", []heard{reserve(0, 1<<32-100, ms), reserve(5*ms, 1<<32+100, ms)}, 1200 * us, 1200 * us},
		{"TSFT steps back", []heard{reserve(0, 5000, ms), reserve(0, 2000, ms), reserve(0, 4500, ms)}, 2500 * us, 2500 * us},
		{"TSFT is reset", []heard{reserve(0, 1<<40, ms), reserve(2*ms, 7, ms), reserve(2*ms, 507, ms)}, 2500 * us, 2500 * us},
		{"one TSFT is nonsense", []heard{reserve(0, 1000, ms), reserve(2*ms, 1<<63, ms), reserve(4*ms, 5000, ms)}, 3 * ms, 3 * ms},
		{"TSFT has stopped", []heard{reserve(0, 9, ms), reserve(20*ms, 9, ms), reserve(22*ms, 9, ms)}, 3 * ms, 3 * ms},
		{"one frame lacks TSFT", []heard{reserve(0, 1<<40, ms), reserve(500*us, 0, ms)}, 1500 * us, 1500 * us},
		{"the host's clock is set back", []heard{reserve(time.Hour, 0, ms), reserve(0, 0, ms), reserve(2*ms, 0, ms)}, 2 * ms, 2 * ms},
		{"CF-End", []heard{reserve(0, 0, 9*ms), {ms, nav.Frame{Kind: nav.CFEnd}}, reserve(2*ms, 0, ms)}, 2 * ms, 2 * ms},
		{"CF-End when idle", []heard{reserve(0, 0, ms), {5 * ms, nav.Frame{Kind: nav.CFEnd, Airtime: 50 * us}}}, ms, 1050 * us},
		{"a damaged CF-End", []heard{reserve(0, 0, 9*ms), {ms, nav.Frame{Kind: nav.CFEnd, Damaged: true}}}, 9 * ms, 9 * ms},
		{"a damaged RTS", []heard{{0, nav.Frame{Kind: nav.RTS, Damaged: true, Duration: ms, Airtime: 28 * us}}}, 0, 28 * us},
		{
			"data and its ACK", []heard{
				{ms, nav.Frame{Kind: nav.Data, Airtime: ms, Duration: 44 * us}},
				{ms + 44*us, nav.Frame{Kind: nav.ACK, Airtime: 28 * us}},
			}, 0, 1044 * us,
		},
		{"an A-MPDU has one preamble", []heard{subframe(1, 100), subframe(1, 100), subframe(1, 0), subframe(2, 2000)}, 0, (388 + 188) * us},
	} {
		m := nav.NewMeter(0)
		for _, h := range c.frames {
			m.Observe(h.host, &h.frame)
		}
		if got := m.Totals(); got.NAV != c.nav || got.Airtime != c.airtime || got.Frames != uint64(len(c.frames)) {
			t.Errorf("%s: got %+v, want NAV %v and airtime %v", c.name, got, c.nav, c.airtime)
		}
	}
}

func TestLoadRisesAndFalls(t *testing.T) {
	for _, batch := range []time.Duration{us, 40 * ms} {
		m := nav.NewMeter(2 * time.Second)
		next := time.Duration(0)
		// 70% for five seconds from CTS alone, on a radio whose clock is reset half way.
		for now := time.Duration(0); now < 8*time.Second; now += 40 * ms {
			for ; next < min(now, 5*time.Second); next += 10 * ms {
				h := reserve(next.Truncate(batch)+batch, uint64(next%(2500*ms)/us)+1, 7*ms)
				m.Observe(h.host, &h.frame)
			}
			busy := min(now, 5*time.Second) - max(now-2*time.Second, 0)
			if got, want := m.Load(now).NAV, 0.7*max(busy.Seconds(), 0)/2; math.Abs(got-want) > 0.025 {
				t.Fatalf("batches of %v: load %.3f at %v, want %.3f", batch, got, now, want)
			}
		}
		if got := m.Load(8 * time.Second); got != (nav.Load{}) {
			t.Errorf("load %+v long after the last frame", got)
		}
	}
}

func TestReservationCountsAsItPasses(t *testing.T) {
	m := nav.NewMeter(32 * ms)
	m.Observe(time.Second, &nav.Frame{Kind: nav.RTS, Duration: 30 * ms})
	if got := m.Load(time.Second + 8*ms).NAV; got != 0.25 {
		t.Errorf("load %v after 8 ms, want 0.25", got)
	}
	m.Observe(time.Second+16*ms, &nav.Frame{Kind: nav.CFEnd})
	if got := m.Load(time.Second + 30*ms).NAV; got != 0.5 {
		t.Errorf("load %v after a CF-End at 16 ms, want 0.5", got)
	}
}

func TestUnionMatchesMarkingEachMicrosecond(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		reservations := make([]heard, 100)
		marked := make([]bool, 100*400+1000)
		at, want := 1, time.Duration(0)
		for i := range reservations {
			at += random.IntN(400)
			duration := random.IntN(500)
			reservations[i] = reserve(time.Duration(at)*us, uint64(at), time.Duration(duration)*us)
			for j := at; j < at+duration; j++ {
				if !marked[j] {
					marked[j], want = true, want+us
				}
			}
		}
		m := nav.NewMeter(0)
		for ; len(reservations) > 0; reservations = reservations[5:] { // batches of five, each in any order
			for _, i := range random.Perm(5) {
				m.Observe(reservations[4].host, &reservations[i].frame)
			}
		}
		if got := m.Totals().NAV; got != want {
			t.Fatalf("seed %d: NAV %v, want %v", seed, got, want)
		}
	}
}

func TestLoadStaysInRangeWhateverTheClocksDo(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 1))
		step := func() time.Duration { // mostly small and forward
			return time.Duration(random.Int64N(1<<(20+random.IntN(2)*random.IntN(2)*random.IntN(30)))) * time.Duration(1-2*(random.IntN(8)/7))
		}
		m := nav.NewMeter(time.Duration(random.IntN(3000)) * ms)
		var host, radio time.Duration
		for range 2000 {
			host, radio = host+step(), radio+step()
			m.Observe(host, &nav.Frame{
				Kind: nav.Kind(random.IntN(7)), TSFT: uint64(radio/us) * random.Uint64N(2),
				Duration: time.Duration(random.IntN(32768)) * us, Airtime: time.Duration(random.IntN(5000)) * us,
				Aggregated: random.IntN(2) == 0, Damaged: random.IntN(10) == 0,
			})
			if load, totals := m.Load(host+step()), m.Totals(); !valid(load) || totals.NAV < 0 || totals.Airtime < 0 {
				t.Fatalf("seed %d: load %+v, totals %+v", seed, load, totals)
			}
		}
	}
}
