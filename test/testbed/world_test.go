package testbed_test

import (
	"net/netip"
	"testing"
	"time"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

func TestALANReachesTheWorldWhileItsUplinkWorks(t *testing.T) {
	t.Parallel()
	for _, afar := range []netip.Addr{testbed.Afar(9), testbed.Afar6(9)} {
		t.Run(afar.String(), func(t *testing.T) {
			t.Parallel()
			gateway, world := testbed.New(t, "gateway").Node("gateway"), testbed.NewWorld(t)
			wan, host := world.Connect(gateway), gateway.AddLAN("192.168.7.0/24", "fd00:7::/64")
			gateway.Sysctl("net/ipv4/ip_forward", "1")
			gateway.Sysctl("net/ipv6/conf/all/forwarding", "1")

			for _, network := range []string{"tcp", "udp"} {
				seen, err := host.Dial(network, afar).Exchange()
				testenv.Must(t, err)
				if world.Gateway(seen) != "gateway" {
					t.Errorf("over %s the world saw %v", network, seen)
				}
			}

			probes := host.Probe(afar)
			outage := func(length time.Duration, begin, end func()) {
				t.Helper()
				begin()
				time.Sleep(length)
				end()
				if gap := probes.LongestGap(); gap < length {
					t.Errorf("an outage of %v made a gap of %v", length, gap)
				}
			}
			outage(300*time.Millisecond, wan.Silence, wan.Resume)
			outage(700*time.Millisecond, wan.DropRoutes, wan.RestoreRoutes)
		})
	}
}
