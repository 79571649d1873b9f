package scenario

import (
	"reflect"
	"testing"
	"time"

	"mcrd/internal/research/medium/motion"
)

func TestAGridIsNumberedByRows(t *testing.T) {
	tracks := mustLoad(t, "[nodes]\nrows = 2\ncolumns = 3\nspacing = 10").World(1).Tracks
	if got := tracks[5].At(0); len(tracks) != 6 || got != (motion.Point{X: 20, Y: 10}) {
		t.Errorf("%d nodes, the last at %v", len(tracks), got)
	}
}

func TestASeedDecidesTheWorld(t *testing.T) {
	s := mustLoad(t, "[nodes]\nmax_speed = 20\n[traffic]\nflows = 5")
	w := s.World(3)
	if other := s.World(4); !reflect.DeepEqual(w, s.World(3)) || reflect.DeepEqual(w.Tracks, other.Tracks) || reflect.DeepEqual(w.Flows, other.Flows) {
		t.Error("the world does not follow the seed")
	}
	if more := mustWith(t, s, "traffic.flows=9").World(3); !reflect.DeepEqual(more.Flows[:5], w.Flows) || !reflect.DeepEqual(more.Tracks, w.Tracks) {
		t.Error("more flows changed the movement or the first flows")
	}
}

func TestWaypointsKeepToTheAreaSpeedAndPause(t *testing.T) {
	w := mustLoad(t, "[nodes]\narea = [100, 50]\nmin_speed = 5\nmax_speed = 10\npause = '2s'").World(1)
	for i, track := range w.Tracks {
		if top := track.TopSpeed(); top < 4.99 || top > 10.01 || track.At(2*time.Second) != track.At(0) {
			t.Errorf("node %d: top speed %v, or no pause", i, top)
		}
		for at := time.Duration(0); at < w.Duration; at += time.Second {
			if p := track.At(at); p.X < 0 || p.X > 100 || p.Y < 0 || p.Y > 50 {
				t.Fatalf("node %d is at %v", i, p)
			}
		}
	}
}

func TestASparseLayoutIsConnectedAndItsFlowsLocal(t *testing.T) {
	s := mustLoad(t, "[nodes]\narea = [5000, 5000]\nconnected = true\n[traffic]\nflows = 30\nmax_distance = 300\nstart_window = '5s'")
	for seed := range uint64(20) {
		w := s.World(seed)
		reached := map[int]bool{0: true}
		for queue := []int{0}; len(queue) > 0; queue = queue[1:] {
			for i, track := range w.Tracks {
				if !reached[i] && track.At(0).Distance(w.Tracks[queue[0]].At(0)) <= 250 {
					reached[i], queue = true, append(queue, i)
				}
			}
		}
		if len(reached) != len(w.Tracks) {
			t.Errorf("seed %d: %d nodes are connected", seed, len(reached))
		}
		for _, f := range w.Flows {
			if d := w.Tracks[f.Src].At(0).Distance(w.Tracks[f.Dst].At(0)); f.Src == f.Dst || d > 300 || f.Start < time.Second || f.Start >= 6*time.Second {
				t.Errorf("seed %d: %+v spans %v m", seed, f, d)
			}
		}
	}
}
