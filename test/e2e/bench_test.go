package e2e

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"mcrd/test/testbed"
)

// Each iteration here is one trial that takes seconds, so choose their number:
//
//	go test ./test/e2e -run '^$' -bench . -benchtime 15x

// report gives the spread of the trials, in place of a time per iteration that is mostly setup.
func report(b *testing.B, unit string, trials []float64) {
	slices.Sort(trials)
	last := len(trials) - 1
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(trials[0], unit+"-min")
	b.ReportMetric((trials[last/2]+trials[(last+1)/2])/2, unit+"-median")
	b.ReportMetric(trials[last], unit+"-max")
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// BenchmarkTCPOverTwoRelays compares mcrd with static routes on a twin mesh. Where only the
// processor limits the links, whatever mcrd adds to a packet's way shows in full.
func BenchmarkTCPOverTwoRelays(b *testing.B) {
	b.Run("veth", func(b *testing.B) { compareWithStatic(b, true, "") })
	b.Run("frames", func(b *testing.B) { compareWithStatic(b, false, "") })
	b.Run("frames-at-1Gbps", func(b *testing.B) { compareWithStatic(b, false, "1gbit") })
}

func compareWithStatic(b *testing.B, offload bool, rate string) {
	channel := testbed.Channel{Links: "a-b-c-d", Offload: offload}
	routed, static := testbed.Build(b, channel), testbed.Build(b, channel)
	if rate != "" {
		for _, mesh := range []*testbed.Mesh{routed, static} {
			mesh.Node("b").Run("tc qdisc add dev wlan0 root tbf rate " + rate + " burst 256k limit 2m")
		}
	}
	routed.Start("--protocol=mcr")
	for _, route := range []struct{ at, to, via string }{{"a", "d", "b"}, {"b", "d", "c"}, {"d", "a", "c"}, {"c", "a", "b"}} {
		node := static.Node(route.at)
		node.Run(fmt.Sprintf("ip route add %v via %v", static.Node(route.to).Addr(), static.Node(route.via).Addr()))
		node.Sysctl("net/ipv4/ip_forward", "1")
		node.Sysctl("net/ipv4/conf/all/send_redirects", "0")
		node.Sysctl("net/ipv4/conf/wlan0/send_redirects", "0")
	}
	megabits := func(mesh *testbed.Mesh) float64 {
		return mesh.Node("a").Iperf(mesh.Node("d"), "--time=1", "--congestion=cubic") / 1e6
	}

	var percents, baselines []float64
	for b.Loop() {
		// This order cancels a steady drift in the machine's speed.
		before, first, second, after := megabits(static), megabits(routed), megabits(routed), megabits(static)
		percents = append(percents, 100*(first+second)/(before+after))
		baselines = append(baselines, (before+after)/2)
	}
	report(b, "%-of-static", percents)
	report(b, "static-Mb/s", baselines)
}

// BenchmarkFirstReply times the first ping over four hops of a new mesh: discovery, ARP and echo.
func BenchmarkFirstReply(b *testing.B) {
	var trials []float64
	for b.Loop() {
		mesh := testbed.New(b, chain)
		mesh.Start("--protocol=mcr")
		trials = append(trials, milliseconds(mesh.Node("a").MustPing(mesh.Node("e"))))
		mesh.Stop()
	}
	report(b, "ms", trials)
}

// BenchmarkSilentDeath measures the outage when a relay vanishes and there is no transmit status.
func BenchmarkSilentDeath(b *testing.B) {
	for _, protocol := range []string{"aodv", "mcr"} {
		b.Run(protocol, func(b *testing.B) {
			var trials []float64
			for b.Loop() {
				trials = append(trials, milliseconds(silentDeath(b, "--protocol="+protocol)))
			}
			report(b, "ms", trials)
		})
	}
}

// BenchmarkIdleMemory measures a relay that has carried a ping and goes on hearing strangers.
func BenchmarkIdleMemory(b *testing.B) {
	var routed, trials []float64
	for b.Loop() {
		mesh := testbed.New(b, "a-relay-z")
		mesh.Start("--protocol=mcr")
		relay := mesh.Node("relay")
		endLoad := relay.Monitor().Congest(0.3)
		mesh.Node("a").MustPing(mesh.Node("z"))
		time.Sleep(silence)
		routed = append(routed, float64(relay.Daemon.ResidentBytes())/1e6)
		time.Sleep(silence) // in which its routes expire
		trials = append(trials, float64(relay.Daemon.ResidentBytes())/1e6)
		endLoad()
		mesh.Stop()
	}
	report(b, "MB", trials)
	report(b, "routed-MB", routed)
}
