package site

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

var stopTime = flag.Duration("stop", 20*time.Second, "how long a daemon is stopped for")

// A stoppage is a mesh with keys, in which s sends to the world while one daemon is stopped.
type stoppage struct {
	site
	stopped string
	probes  *testbed.Pings
	thaw    func()
}

func (s *stoppage) refuseLoop() {
	for _, path := range []string{s.Path("s", "g"), s.Path("g", "s")} {
		if names := strings.Split(path, "-"); slices.Index(names, names[len(names)-1]) < len(names)-1 {
			s.t.Fatalf("with %s stopped, the routes loop: %s", s.stopped, path)
		}
	}
}

// The meshes run side by side, since they mostly wait.
func TestStoppedDaemonCostsLittleAndMakesNoLoop(t *testing.T) {
	t.Parallel()
	var all []*stoppage
	for _, c := range []struct{ stopped, links, looking string }{
		{"s", "s-a-b-g", "s a b"}, {"a", "s-a-b-g", "s a b"}, {"g", "s-a-b-g", "s a b"}, {"a", "s-a-b-g s-x-y-b", "s a b x y"},
	} {
		s := newSite(t, family{testbed.Prefix, "0.0.0.0/0", testbed.Afar(1)}, c.links)
		key := s.Node("g").File("key")
		testenv.Must(t, os.WriteFile(key, []byte(s.Node("g").Mcrd("keygen")), 0o600))
		s.announce("g", "--key-file="+key)
		s.look(c.looking, "--key-file="+key)
		all = append(all, &stoppage{site: s, stopped: c.stopped})
	}
	watch := func(d time.Duration) {
		for end := time.Now().Add(d); time.Now().Before(end); time.Sleep(100 * time.Millisecond) {
			for _, s := range all {
				s.refuseLoop()
			}
		}
	}
	for _, s := range all {
		s.Node("s").Probe(s.Node("g").Addr())
		s.probes = s.Node("s").Probe(s.afar)
		s.thaw = s.Node(s.stopped).Daemon.Freeze()
	}
	watch(*stopTime)
	for _, s := range all {
		s.thaw()
		watch(2 * time.Second)
		wantGap(t, "a stop of "+s.stopped, s.probes, 2*time.Second)
	}
}
