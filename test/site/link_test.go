package site

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"mcrd/internal/control"
	"mcrd/test/testbed"
)

// freifunk-berlin/bbb-configs#517, aredn/aredn#409. The second channel is the tunnel, and only one end prices it.
func TestTunnelServesOnlyWhenTheRadiosDoNot(t *testing.T) {
	for _, price := range []string{"--backup=wlan1", "--link-cost=wlan1=10"} {
		t.Run(price, func(t *testing.T) {
			inEachFamily(t, func(t *testing.T, f family) {
				s := newSite(t, f, "a-b-c", "a-c")
				a, c := s.Node("a"), s.Node("c")
				s.look("b c")
				s.look("a", price)
				probes := a.Probe(c.Addr())
				c.Probe(a.Addr())
				s.AwaitPath("a-b-c", "c-b-a")
				s.Cut("b-c")
				s.AwaitPath("a-c", "c-a")
				s.Link("b-c")
				began := time.Now()
				s.AwaitPath("a-b-c", "c-b-a")
				t.Logf("the return took %v", time.Since(began).Round(time.Millisecond))
				wantGap(t, "the failover", probes, 3*time.Second)
			})
		})
	}
}

func TestPriceAppliesOnReload(t *testing.T) {
	inEachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f, "a-b-c", "a-c")
		a := s.Node("a")
		s.look("b c")
		s.look("a", configure(t, a, ""))
		probes := a.Probe(s.Node("c").Addr())
		s.AwaitPath("a-c", "c-a")
		reload(t, a, "backup = 'wlan1'")
		s.AwaitPath("a-b-c", "c-b-a")
		reload(t, a, "")
		s.AwaitPath("a-c", "c-a")
		wantGap(t, "the reloads", probes, 2*time.Second)
	})
}

func TestInterfacesComeAndGo(t *testing.T) {
	inEachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f, "a-b", "b-c")
		a, b, c := s.Node("a"), s.Node("b"), s.Node("c")
		radios, second := b.Radios, b.Radios[1]
		awaitInterfaces := func(want ...string) {
			t.Helper()
			testbed.Eventually(t, func() error {
				got := b.Daemon.WholeStatus().Interfaces
				if !slices.EqualFunc(got, want, func(i control.Interface, name string) bool { return i.Name == name }) {
					return fmt.Errorf("b has the interfaces %+v, want %v", got, want)
				}
				return nil
			})
		}
		s.look("a c")
		b.Run("ip link delete wlan1")
		b.Radios = nil // so that the file names them
		s.look("b", configure(t, b, "interface = 'wlan*'"))
		b.Radios = radios
		awaitInterfaces("wlan0")
		files := b.Daemon.OpenFiles()

		for range 3 {
			second.Plug()
			awaitInterfaces("wlan0", "wlan1")
			a.MustPing(c)
			b.Run("ip link delete wlan1")
			awaitInterfaces("wlan0")
		}
		if now := b.Daemon.OpenFiles(); now > files+2 { // a query's connection may still be open
			t.Errorf("b has %d files open, and had %d", now, files)
		}

		second.Plug()
		reload(t, b, "interface = 'wlan1'")
		awaitInterfaces("wlan1")
		reload(t, b, "interface = ['wlan1', 'wlan0']")
		awaitInterfaces("wlan1", "wlan0")
		a.MustPing(c)
	})
}
