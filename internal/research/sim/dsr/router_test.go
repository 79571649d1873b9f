package dsr

import (
	"slices"
	"testing"
	"time"

	"mcrd/internal/research/sim/outcome"
)

func TestRequestsAskNeighboursFirstAndBackOffUntilThePacketExpires(t *testing.T) {
	m := newMesh(Config{}, route{0, 1}, route{2, 3})
	m.send(0, 3)
	m.wait(time.Minute)
	// The rounds start at about 0, 0.5, 1.5, 3.5, 7.5, 15.5 and 25.5 s.
	if want := slices.Repeat([]uint8{1, maxRouteNodes}, 7); !slices.Equal(m.requests, want) {
		t.Errorf("requests had TTLs %v, want %v", m.requests, want)
	}
	if !slices.Equal(m.drops, []outcome.Cause{outcome.Unreachable}) {
		t.Errorf("drops: %v", m.drops)
	}
}

func TestANeighbourAnswersWithARouteThatItOverheard(t *testing.T) {
	m := newMesh(Config{}, route{0, 1, 2, 3}, route{1, 4, 5})
	m.wantPath(t, 0, 1, 2, 3)
	m.requests = nil
	m.wantPath(t, 5, 4, 1, 2, 3)
	if !slices.Equal(m.requests, []uint8{1}) {
		t.Errorf("requests had TTLs %v, want one that does not propagate", m.requests)
	}
}

// forked has two ways from node 1 to node 3, of which node 0 uses the shorter.
func forked(t *testing.T, cfg Config) *mesh {
	t.Helper()
	m := newMesh(cfg, route{0, 1, 2, 3}, route{1, 4, 5, 3})
	m.wantPath(t, 0, 1, 2, 3)
	return m
}

func TestABreakIsSalvagedAndReported(t *testing.T) {
	m := forked(t, Config{Salvage: true, FlowState: true})
	m.connect(1, 2, false)
	for _, want := range []int{1, 0} {
		if p := m.send(0, 3); p == nil || headerOf(p).salvaged != want {
			t.Fatalf("got %+v, want a packet salvaged %d times", p, want)
		}
	}
}

func TestABusyRelayDoesNotSalvage(t *testing.T) {
	m := forked(t, Config{Salvage: true, SalvageLimit: &Limit{0.05, 20}})
	m.nodes[1].radio.Queue = 21
	m.connect(1, 2, false)
	if m.send(0, 3) != nil {
		t.Error("the packet was salvaged")
	}
	m.wantPath(t, 0, 1, 4, 5, 3)
}

func TestAGratuitousReplyShortensTheRoute(t *testing.T) {
	m := newMesh(Config{FlowState: true}, route{0, 1, 2, 3, 4})
	for range establishCount {
		m.wantPath(t, 0, 1, 2, 3, 4)
	}
	m.connect(1, 3, true)
	m.send(0, 4)
	m.wantPath(t, 0, 1, 3, 4)
	if got := m.nodes[0].newPaths; got != 2 {
		t.Errorf("the host was told of %d new paths, want 2", got)
	}
}

func TestFlowStateReplacesTheRouteAndSurvivesARelaysRestart(t *testing.T) {
	cfg := Config{FlowState: true}
	m := newMesh(cfg, route{0, 1, 2, 3})
	var sizes []int
	for range 4 {
		sizes = append(sizes, m.send(0, 3).Header.Size())
	}
	if want := []int{24, 24, 24, 4}; !slices.Equal(sizes, want) {
		t.Errorf("headers of %v bytes, want %v", sizes, want)
	}
	m.nodes[1].router = Start(cfg, m.nodes[1])
	m.wantPath(t, 1, 0)
	if m.send(0, 3) != nil {
		t.Error("a relay forwarded a flow that it does not know")
	}
	m.wantPath(t, 0, 1, 2, 3)
}

func TestHeaderSizesAreThoseOfRFC4728(t *testing.T) {
	path := route{0, 1, 2, 3}
	for name, c := range map[string]struct {
		header header
		want   int
	}{
		"one hop":      {header{route: path[:2]}, 0},
		"source route": {header{route: path}, 4 + 4 + 8},
		"salvaged":     {header{route: path, salvaged: 2}, 4 + 4 + 12},
		"request":      {header{request: &request{path: path[:3]}}, 4 + 8 + 8},
		"reply":        {header{route: path, reply: &reply{path: path}}, 4 + 12 + 3 + 12},
		"error":        {header{route: path[:2], broken: &link{}}, 4 + 16},
	} {
		if got := c.header.Size(); got != c.want {
			t.Errorf("%s: %d bytes, want %d", name, got, c.want)
		}
	}
}
