package outcome

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"mcrd/internal/research/medium/motion"
	"mcrd/internal/research/world"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

const (
	ms  = time.Millisecond
	sec = time.Second
)

func newTally(nodes int, flows []world.Flow) *Tally {
	return NewTally(&world.World{Tracks: make([]motion.Track, nodes), Flows: flows})
}

func oneFlow() *Tally { return newTally(3, []world.Flow{{Dst: 2, Start: 10 * sec, Stop: 20 * sec}}) }

func TestFiguresOfARun(t *testing.T) {
	tally := newTally(3, []world.Flow{
		{Src: 0, Dst: 2, Start: 1 * sec, Stop: 3 * sec},
		{Src: 1, Dst: 2, Start: 3 * sec, Stop: 5 * sec},
		{Src: 2, Dst: 0, Stop: 9 * sec, Background: true},
	})
	for _, flow := range []int{0, 0, 0, 0, 1, 2, 2} {
		tally.Sent(flow, sec)
	}
	tally.Delivered(0, sec, sec+10*ms, 1500, []int{0, 1, 2})
	tally.Delivered(0, sec, sec+20*ms, 0, []int{0, 2}) // a duplicate segment
	tally.Delivered(1, sec, sec+60*ms, 500, []int{1, 2})
	tally.Delivered(2, sec, 9*sec, 9000, []int{2, 0})
	tally.Dropped(0, QueueFull)
	tally.Dropped(2, NoRoute)
	tally.Routed(0, 0, true)
	tally.Control(52)
	tally.Control(48)
	tally.Break()
	tally.Load(1, 0.2)
	tally.Load(1, 0.4)

	if run := tally.Run(); run.CheckAccounts() == nil {
		t.Error("a packet that is nowhere went unnoticed")
	}
	tally.InFlight(0)
	got := tally.Run()
	if err := got.CheckAccounts(); err != nil {
		t.Error(err)
	}
	want := Run{
		Packets: Packets{
			Sent: 5, Delivered: 3, InFlight: 1, Drops: Drops{QueueFull: 1},
			Delivery: 0.6, DelayMs: 30, MeanHops: 4.0 / 3, PathChanges: 1, Availability: 0.5,
		},
		GoodputKbps: 4, DelayP95Ms: 60, ControlPackets: 2, ControlBytes: 100, Breaks: 1, Fairness: 0.8,
		NodeLoad: []float64{0, 0.3, 0},
	}
	if diff := cmp.Diff(want, got, cmpopts.IgnoreFields(Run{}, "Flows"), cmpopts.EquateApprox(0.002, 0)); diff != "" {
		t.Error(diff)
	}
	if f := got.Flows[2]; f.GoodputKbps != 8 || f.Drops[NoRoute] != 1 {
		t.Errorf("the background flow lost its own figures: %+v", f)
	}
}

func TestARunOfNothingIsValidJSON(t *testing.T) {
	for _, flows := range [][]world.Flow{nil, {{}}, {{Start: 2 * sec, Stop: sec}}, {{Stop: sec, Background: true}}} {
		tally := newTally(1, flows)
		tally.Sample(sec, []NodeState{{Load: math.NaN()}}, nil)
		if _, err := json.Marshal(tally.Run()); err != nil {
			t.Errorf("flows %v: %v", flows, err)
		}
	}
}

func TestAvailabilityCountsOnlyActiveTime(t *testing.T) {
	tally := oneFlow()
	for _, step := range []struct {
		at     int
		routed bool
	}{{1, true}, {2, false}, {5, true}, {11, true}, {12, false}, {13, false}, {17, true}, {25, false}, {26, true}} {
		tally.Routed(0, time.Duration(step.at)*sec, step.routed)
	}
	if got := tally.Run().Availability; got != 0.5 {
		t.Errorf("availability = %v, want 0.5", got)
	}
}

func TestPathsAreBounded(t *testing.T) {
	tally := oneFlow()
	path := []int{0, 0, 2} // reused, as a caller may
	for relay := range MaxPaths + 5 {
		path[1] = relay
		tally.Delivered(0, 0, sec, 1, path)
	}
	tally.Delivered(0, 0, 7*sec, 1, []int{0, 0, 2})
	f := tally.Run().Flows[0]
	if len(f.Paths) != MaxPaths || f.OtherPaths != 5 || f.PathChanges != MaxPaths+5 {
		t.Errorf("%d paths, %d packets on others, %d changes", len(f.Paths), f.OtherPaths, f.PathChanges)
	}
	if diff := cmp.Diff(Path{Nodes: []int{0, 0, 2}, Packets: 2, FirstS: 1, LastS: 7}, f.Paths[0]); diff != "" {
		t.Error(diff)
	}
}

func TestTimelineFollowsPacketsFromWhenTheyWereSent(t *testing.T) {
	tally := oneFlow()
	tally.Sent(0, 500*ms)
	tally.Sent(0, sec) // at the very time of a sample, and before it
	tally.Sample(sec, nil, nil)
	tally.Sent(0, sec)
	tally.Delivered(0, 500*ms, 1500*ms, 1, nil)
	tally.Sample(2*sec, nil, nil)
	tally.Delivered(0, sec, 3*sec, 1, nil)
	want := []Sample{{TimeS: 1, Sent: 1, Delivered: 1, DelayMs: 1000}, {TimeS: 2, Sent: 2, Delivered: 1, DelayMs: 2000}}
	if diff := cmp.Diff(want, tally.Run().Timeline.Samples, cmpopts.EquateEmpty()); diff != "" {
		t.Error(diff)
	}
}

func TestSampleInterval(t *testing.T) {
	for want, got := range map[time.Duration]time.Duration{
		100 * ms:   SampleInterval(sec, 2),
		2 * sec:    SampleInterval(300*sec, 50),
		20 * sec:   SampleInterval(300*sec, 5000),
		5000 * sec: SampleInterval(7*24*time.Hour, 0),
	} {
		if got != want {
			t.Errorf("interval = %v, want %v", got, want)
		}
	}
}

func TestPercentileIsWithinAFifthOfAPercent(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		var h histogram
		delays := make([]time.Duration, 1+random.IntN(500))
		for i := range delays {
			delays[i] = time.Duration(random.Int64() >> random.IntN(63))
			h.add(delays[i])
		}
		slices.Sort(delays)
		for _, p := range []int{5, 50, 95} {
			want := float64(delays[int(math.Ceil(float64(len(delays)*p)/100))-1])
			if got := float64(h.percentile(int64(p))); math.Abs(got-want) > 0.002*want {
				t.Fatalf("percentile %d of %d delays = %v, want %v", p, len(delays), got, want)
			}
		}
	}
}

func TestPacketsCostNoAllocation(t *testing.T) {
	tally := oneFlow()
	tally.Sample(sec, nil, nil)
	if n := testing.AllocsPerRun(100, func() {
		tally.Sent(0, sec)
		tally.Delivered(0, 0, sec, 512, []int{0, 1, 2})
		tally.Delivered(0, sec, 2*sec, 512, []int{0, 2})
		tally.Dropped(0, RetryLimit)
		tally.Routed(0, sec, true)
		tally.Control(48)
	}); n != 0 {
		t.Errorf("%v allocations for each packet", n)
	}
}
