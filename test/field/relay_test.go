package field

import (
	"fmt"
	"testing"
	"time"

	"mcrd/test/testbed"
)

// An absence takes the relay away, and returns what brings it back.
type absence func(mesh *testbed.Mesh, relay *testbed.Node) (back func())

func cutOff(mesh *testbed.Mesh, _ *testbed.Node) func() {
	mesh.Cut("a-relay-z")
	return func() { mesh.Link("a-relay-z") }
}

// killed leaves the kernel's routes, which forward until the next start removes them.
func killed(_ *testbed.Mesh, relay *testbed.Node) func() {
	relay.Daemon.Kill()
	return func() { relay.Start() }
}

func rebooted(mesh *testbed.Mesh, relay *testbed.Node) func() {
	link, start := cutOff(mesh, relay), killed(mesh, relay)
	relay.Run("ip route flush proto 154")
	relay.Run("ip neighbour flush all")
	return func() { link(); start() }
}

func TestSoleRelayCarriesTrafficWithinTwoSecondsOfItsReturn(t *testing.T) {
	testRelayReturns(t, time.Second, 3*time.Second)
}

func testRelayReturns(t *testing.T, lengths ...time.Duration) {
	type outage struct {
		begin  absence
		length time.Duration
	}
	outages := map[string]outage{}
	for name, begin := range map[string]absence{"cut off": cutOff, "killed": killed, "rebooted": rebooted} {
		for _, length := range lengths {
			outages[fmt.Sprint(name, " for ", length)] = outage{begin, length}
		}
	}
	each(t, outages, func(t *testing.T, o outage) {
		mesh := testbed.New(t, "a-relay-z")
		mesh.Start()
		// With a stream each way, the search of either end would serve both.
		stream := mesh.Node("a").StreamTo(mesh.Node("z"), testbed.NotECT)
		stream.Await(50)

		back := o.begin(mesh, mesh.Node("relay"))
		time.Sleep(o.length)
		returned := time.Now()
		back()
		stream.Await(100)
		expectAtMost(t, recovery, "carrying traffic", steadyFrom(stream, returned).Sub(returned))
	})
}

// steadyFrom returns the first arrival after a moment that no outage follows.
func steadyFrom(stream *testbed.Stream, moment time.Time) time.Time {
	const outage = 500 * time.Millisecond
	arrivals := stream.Arrivals()
	i := len(arrivals) - 1
	for i > 0 && arrivals[i-1].At.After(moment) && arrivals[i].At.Sub(arrivals[i-1].At) < outage {
		i--
	}
	return arrivals[i].At
}
