package flood

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"mcrd/test/testbed"
)

// BenchmarkMessage measures a daemon's processor time, the kernel's included, for requests and
// replies about random destinations. Half of them move a route to the other of two neighbours.
func BenchmarkMessage(b *testing.B) {
	const messages = 2 * perSecond
	for _, routes := range []int{1000, 10000} {
		b.Run(fmt.Sprint(routes, " routes"), func(b *testing.B) {
			mesh := testbed.Build(b, testbed.Channel{Links: "x-b-y", Prefixes: []string{"10.9.0.0/16"}, NoMonitors: true})
			node, x, y := mesh.Node("b"), mesh.Node("x"), mesh.Node("y")
			daemon := node.Start("--protocol=aodv", "--set=relay_rate_limit=100000", "--set=probe_interval=0s")
			send, random := broadcaster(b, x), rand.New(rand.NewPCG(1, 2))
			paced(routes, func(i int) { send(x.Addr(), reply(0, madeUp(i), node.Addr())) })

			before, seq := daemon.WholeStatus().Counters, 0
			var used time.Duration
			for b.Loop() {
				start := daemon.CPUTime()
				paced(messages, func(i int) {
					seq++
					from, about := []*testbed.Node{x, y}[random.IntN(2)].Addr(), madeUp(random.IntN(routes))
					if i%2 == 0 {
						send(from, request(seq, node.Addr(), about))
					} else {
						send(from, reply(seq, about, node.Addr()))
					}
				})
				used += daemon.CPUTime() - start
			}
			after := daemon.WholeStatus().Counters
			handled := after["received_requests"] + after["received_replies"] - before["received_requests"] - before["received_replies"]
			if have := len(daemon.Status().Routes); have < routes*99/100 || after["requests_limited"] > 0 {
				b.Fatalf("%d routes; counters %v", have, after)
			}
			b.ReportMetric(float64(used.Microseconds())/float64(handled), "µs/message")
		})
	}
}
