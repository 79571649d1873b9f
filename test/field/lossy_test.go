package field

import (
	"slices"
	"testing"
	"time"

	"mcrd/test/testbed"
)

// Five links deliver half of their broadcasts, and 127 of 128 unicasts.
func TestLossyChainRoutesWithoutAskingForLinkAddresses(t *testing.T) {
	const (
		chain = "a-b-c-d-e-z"
		// twoSearches allows four requests that each relay repeats by unicast. A link then loses 1 in 256
		// and the chain 1 in 50, so all four fail less than once in a million runs.
		// A request that is sent once crosses in 1 of 32 tries, and plain AODV makes four in this time.
		twoSearches = 8 * time.Second
		// A ping crosses ten links, so 92 of 100 are answered. Fewer than 75 has a chance under one in a million.
		pings, enough = 100, 75
	)
	type variant struct {
		prefix  string
		withKey bool
	}
	each(t, map[string]variant{
		"IPv4":            {prefix: testbed.Prefix},
		"IPv4 with a key": {prefix: testbed.Prefix, withKey: true},
		"IPv6":            {prefix: prefix6},
	}, func(t *testing.T, v variant) {
		mesh := testbed.Build(t, testbed.Channel{Links: chain, Prefixes: []string{v.prefix}, NoMonitors: true})
		a, z := mesh.Node("a"), mesh.Node("z")
		mesh.Degrade(chain, 0.5)
		var flags []string
		if v.withKey {
			flags = append(flags, keyFlag(t, a))
		}
		air := mesh.Capture()
		mesh.Start(flags...)
		mesh.AwaitQuiet()

		within(t, twoSearches, "the first answer", func() {
			first := a.StartPings(z, 200, 50*time.Millisecond)
			await(t, "an answer", func() bool { return answered(first) > 0 })
		})
		series := a.StartPings(z, pings, 10*time.Millisecond)
		await(t, "three quarters of the pings answered", func() bool { return answered(series) >= enough })

		if asked := air.Tshark("arp || icmpv6.type == 135"); len(asked) > 0 {
			t.Errorf("the kernels asked for link addresses: %q", asked)
		}
		t.Logf("%d of %d later pings were answered", answered(series), pings)
		if a.Daemon.WholeStatus().Counters["greetings"] == 0 {
			t.Error("the status counts no greetings")
		}
	})
}

func answered(p *testbed.Pings) int {
	return len(slices.DeleteFunc(p.Answers(), func(at time.Duration) bool { return at == 0 }))
}
