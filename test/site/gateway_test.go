package site

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

var pauses = flag.Int("pauses", 3, "how many pauses of 8 s the sessions must survive")

// weimarnetz/weimarnetz#206
func TestSessionsSurvivePausesBetweenEqualGateways(t *testing.T) {
	inEachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f, "g-a-s1-b-h a-s2-b a-s3-b a-other-b")
		s.announce("g h")
		s.look("a b s1 s2 s3 other")
		sessions, first := map[string]*testbed.Session{}, map[string]string{}
		for _, name := range []string{"s1", "s2", "s3"} {
			sessions[name] = s.Node(name).Dial("tcp", f.afar)
			first[name] = s.gatewayOf(sessions[name])
		}
		for pause := range *pauses {
			time.Sleep(7 * time.Second)
			s.exit(s.Node([]string{"other", "a", "b"}[pause%3])) // its routes stand when the sessions resume
			time.Sleep(time.Second)
			for name, session := range sessions {
				if got := s.gatewayOf(session); got != first[name] {
					t.Fatalf("after pause %d, %s went by %s and no longer by %s", pause+1, name, got, first[name])
				}
			}
		}
		t.Logf("the sessions kept %v through %d pauses", first, *pauses)
	})
}

func TestSessionKeepsItsGatewayThroughARelayOfAnother(t *testing.T) {
	inEachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f, "s-g-x-y-relay-h t-relay")
		s.announce("g h")
		s.look("s t x y relay")
		ofS, ofT := s.Node("s").Dial("tcp", f.afar), s.Node("t").Dial("tcp", f.afar)
		probes := s.Node("s").Probe(f.afar)
		s.Link("s-relay")
		s.Cut("s-g")
		for range 3 {
			if byS, byT := s.gatewayOf(ofS), s.gatewayOf(ofT); byS != "g" || byT != "h" {
				t.Fatalf("the sessions go by %s and %s, want g and h", byS, byT)
			}
		}
		s.awaitGateway("g", "open sessions")
		wantGap(t, "the change of path", probes, 2*time.Second)

		testenv.Must(t, ofS.Close())
		s.awaitGateway("h", "clearly better")
		s.wantExit("s", "h")
	})
}

func TestSessionSurvivesARestartOfItsSource(t *testing.T) {
	inEachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f, "near-s-a-far")
		s.announce("far")
		s.look("s a")
		session := s.Node("s").Dial("tcp", f.afar)
		s.announce("near")
		s.Node("s").Daemon.Stop()
		s.look("s")
		if got := s.gatewayOf(session); got != "far" {
			t.Errorf("the session goes by %s", got)
		}
	})
}

// aredn/aredn_ar71xx#200, freifunk-berlin/bbb-configs#54, libremesh/lime-packages#93
func TestGatewayOffersItsUplinkOnlyWhileItWorks(t *testing.T) {
	inEachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f, "s-a-near-b-far")
		wan := s.uplink("near")
		s.uplink("far")
		s.look("s a b")
		s.wantExit("s", "near")
		probes := s.Node("s").Probe(f.afar)

		wan.DropRoutes()
		s.awaitGateway("far", "withdrew")
		wantGap(t, "the lost default route", probes, 3*time.Second)
		session := s.Node("s").Dial("tcp", f.afar)

		wan.RestoreRoutes() // the way to the far gateway now leads through one that works
		s.awaitUplink("near", "up")
		testbed.Eventually(t, func() error {
			if got := s.exit(s.Node("a")); got != "near" {
				return fmt.Errorf("a reaches the world by %s", got)
			}
			return nil
		})
		if got := s.gatewayOf(session); got != "far" {
			t.Errorf("the session goes by %s", got)
		}
		testenv.Must(t, session.Close())
		s.awaitGateway("near", "clearly better")
		wantGap(t, "the return", probes, 3*time.Second) // near has relayed them, and must now translate them
	})
}

func TestGatewaysOwnLANFollowsItsUplink(t *testing.T) {
	inEachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f, "s-far")
		lan := f.pick("192.168.7.0/24", "fd00:7::/64")
		host := s.Node("s").AddLAN(lan)
		wan := s.uplink("s", "--announce="+lan)
		s.uplink("far")
		probes := host.Probe(f.afar)
		wan.DropRoutes()
		s.awaitGateway("far", "")
		probes.Await()
		wan.RestoreRoutes()
		s.awaitUplink("s", "up")
		wantGap(t, "the loss and the return", probes, 3*time.Second)
	})
}

func TestSilentUplinkCostsNoMoreThanTheCheck(t *testing.T) {
	inEachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f, "near-s-a-far")
		wan := s.uplink("near", "--uplink-check="+f.afar.Next().String())
		s.uplink("far")
		s.look("s a")
		s.wantExit("s", "near")
		probes := s.Node("s").Probe(f.afar)

		wan.Silence()
		s.awaitGateway("far", "withdrew")
		wantGap(t, "the silent uplink", probes, checkTime)
		wan.Resume()
		s.awaitGateway("near", "clearly better")
	})
}

func TestPreferenceAndRefusalApplyOnReload(t *testing.T) {
	inEachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f, "near-s-a-far")
		lan := f.pick("192.168.7.0/24", "fd00:7::/64")
		host, source, far := s.Node("a").AddLAN(lan), s.Node("s"), s.Node("far")
		s.uplink("near")
		s.world.Connect(far)
		far.Start(configure(t, far, ""))
		s.look("a", "--announce="+lan)
		s.look("s", configure(t, source, ""))
		source.Probe(f.afar)
		s.awaitGateway("near", "best offer")

		reload(t, far, "uplink = 'wan'\ngateway_preference = 3")
		s.awaitGateway("far", "clearly better")

		reload(t, source, "refuse = 'default'")
		source.MustPing(host)
		if _, err := source.TryDial("tcp", f.afar, time.Second); err == nil {
			t.Error("the refused default route was taken")
		}
	})
}

// libremesh/lime-packages#64
func TestLongestPrefixWinsInEitherOrder(t *testing.T) {
	inEachFamily(t, func(t *testing.T, f family) {
		wide, narrow := f.pick("10.77.0.0/16", "fd00:77::/48"), f.pick("10.77.5.0/24", "fd00:77:0:5::/64")
		for _, narrowFirst := range []bool{false, true} {
			s := newSite(t, f, "s-wide-a-narrow")
			hosts := []*testbed.Node{s.Node("wide").AddLAN(f.pick("10.77.1.0/24", "fd00:77:0:1::/64")), s.Node("narrow").AddLAN(narrow)}
			ranges := []string{"--prefix=" + f.mesh, "--prefix=" + wide}
			s.Node("wide").Start(append(ranges, "--announce="+wide)...)
			s.Node("narrow").Start(append(ranges, "--announce="+narrow)...)
			s.Node("a").Start(ranges...)
			s.Node("s").Start(ranges...)
			if narrowFirst {
				hosts[0], hosts[1] = hosts[1], hosts[0]
			}
			probes := s.Node("s").Probe(hosts[0].Addr())
			for _, from := range []*testbed.Node{s.Node("s"), s.Node("wide"), s.Node("narrow")} {
				from.Run(fmt.Sprint("ping -c 1 -W 2 ", hosts[1].Addr()))
			}
			wantGap(t, "the second prefix", probes, time.Second)
			s.Stop()
		}
	})
}
