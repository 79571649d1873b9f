package dsr

import (
	"slices"
	"testing"
	"time"

	"mcrd/internal/metric"
	"mcrd/internal/research/sim/stack"
	"mcrd/pkg/aodv"
)

func TestRequestsGoAroundABusyRelay(t *testing.T) {
	m := newMesh(Config{RequestLimit: &Limit{0.15, 10}}, route{0, 1, 2}, route{0, 3, 4, 2})
	m.nodes[1].utilisation, m.nodes[2].utilisation = 0.2, 0.2 // a busy target still answers
	m.wantPath(t, 0, 3, 4, 2)
}

func TestOnlyTheRetryFlagCrossesABusyRelay(t *testing.T) {
	for _, flag := range []bool{false, true} {
		m := newMesh(Config{RequestLimit: &Limit{0.15, 10}, RetryFlag: flag}, route{0, 1, 2})
		m.nodes[1].utilisation = 0.2
		if m.send(0, 2) != nil {
			t.Error("the first flood crossed it")
		}
		if m.wait(time.Second); (len(m.arrived) == 1) != flag {
			t.Errorf("flag %v: %d packets arrived", flag, len(m.arrived))
		}
	}
}

func TestOnlyABusyRelayMarks(t *testing.T) {
	m := newMesh(Config{MarkLimit: &Limit{0.01, 30}}, route{0, 1, 2})
	for _, load := range []float64{0, 0.02} {
		m.nodes[1].utilisation = load
		if marked := m.send(0, 2).Segment.CE; marked != (load > 0) {
			t.Errorf("at a load of %v, marked is %v", load, marked)
		}
	}
}

// The DCAR paper's figures 1 and 2. Its text gives the buffers' size, A's, B's and P's queues, each
// route's Qmin, and the sum of 19 along A-B-C. The other queues are chosen to fit.
func TestTheDCARPapersExample(t *testing.T) {
	const s, a, b, c, d, i, j, k, p, q, r = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10
	queues := map[int]int{a: 5, b: 8, c: 6, i: 7, j: 5, k: 4, p: 6, q: 5, r: 5}
	viaB, viaI, viaP := route{s, a, b, c, d}, route{s, a, i, j, k, d}, route{s, a, p, q, r, d}
	for name, example := range map[string]struct {
		cfg  Config
		want route
	}{
		"DCAR": {Config{Metric: named("free-buffer", 0), Duplicates: 2}, viaP},
		"DLAR": {Config{Metric: named("queue-sum", 0), ReplyWait: 200 * time.Millisecond}, viaB},
		// The example comes before the thresholds. Its Qmins of 2, 3 and 4 are all within this one.
		"DCAR with a Tdiff of 3": {Config{Metric: named("free-buffer", 3), Duplicates: 2}, viaB},
	} {
		t.Run(name, func(t *testing.T) {
			// Jitter varies the order in which the copies arrive.
			example.cfg.Jitter = 10 * time.Millisecond
			for seed := range 8 {
				m := newMesh(example.cfg, viaB, viaI, viaP)
				for _, node := range m.nodes {
					node.radio = aodv.Radio{Queue: queues[node.id], QueueLimit: 10}
					for range seed {
						node.rand.Uint64()
					}
				}
				m.send(s, d)
				m.wantPath(t, example.want...)
			}
		})
	}
}

func TestUnderAMetricOnlyTheTargetRepliesButASourceUsesItsOwnCache(t *testing.T) {
	m := newMesh(Config{Metric: named("free-buffer", 3)}, route{0, 1, 2, 3}, route{1, 4, 5})
	m.wantPath(t, 0, 1, 2, 3)
	m.connect(2, 3, false)
	if m.send(5, 3); m.nodes[5].router.SourceRoute(3) != nil {
		t.Error("a cache answered")
	}
	m.connect(2, 3, true)
	m.requests = nil
	if m.nodes[4].router.Route(&stack.Packet{Src: 4, Dst: 3, Data: new(stack.Data)}); len(m.requests) > 0 {
		t.Error("a node asked for a route that it had overheard")
	}
}

func named(name string, tdiff int) metric.Metric {
	kinds := metric.Kinds()
	kind := kinds[slices.IndexFunc(kinds, func(k metric.Kind) bool { return k.Name == name })]
	return kind.New(metric.Tuning{FreeEnough: 20, FreeMargin: tdiff})
}
