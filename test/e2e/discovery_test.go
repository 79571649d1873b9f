package e2e

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"mcrd/test/testbed"
)

const chain = "a-b-c-d-e"

func TestFirstPingIsAnsweredAndTCPRuns(t *testing.T) {
	t.Parallel()
	for name, setup := range map[string]struct {
		channel testbed.Channel
		flags   []string
	}{
		"prefix addresses": {channel: testbed.Channel{Links: chain}},
		"host addresses":   {testbed.Channel{Links: chain, HostAddresses: true}, []string{"--prefix", testbed.Prefix}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			forEachProtocol(t, func(t *testing.T, protocol string) {
				mesh := testbed.Build(t, setup.channel)
				mesh.Start(append([]string{protocol}, setup.flags...)...)
				a, b, e := mesh.Node("a"), mesh.Node("b"), mesh.Node("e")

				a.MustPing(e)

				want := testbed.Route{Destination: e.Addr().String(), NextHop: b.Addr(), Hops: 4}
				if routes := a.Daemon.Status().Routes; !slices.Contains(routes, want) {
					t.Errorf("a's status shows the routes %v, want %v among them", routes, want)
				}
				if rate := a.Iperf(e, "--time=1", "--bitrate=20M"); rate < 1e6 {
					t.Errorf("TCP carried %.0f b/s of the 20 Mb/s offered", rate)
				}
			})
		})
	}
}

func TestAbsentAddressIsUnreachable(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, chain)
	mesh.Start()
	air := mesh.Capture()

	_, err := mesh.Node("a").Ping(netip.MustParseAddr("10.9.0.99"))

	if err == nil || !strings.Contains(err.Error(), "Destination Host Unreachable") {
		t.Errorf("want ICMP host unreachable, got: %v", err)
	}
	// A failed ARP gives the same error, so make sure that this one came of a search.
	if sent := air.Tshark("arp.dst.proto_ipv4 == 10.9.0.99"); len(sent) > 0 {
		t.Errorf("the kernel looked for the address by itself: %q", sent)
	}
	if len(air.Tshark("aodv.dest_ip == 10.9.0.99 && ip.src == "+mesh.Node("e").Addr().String())) == 0 {
		t.Error("the search never reached the far end of the mesh")
	}
}

func TestRoutesWithoutMonitor(t *testing.T) {
	t.Parallel()
	mesh := testbed.Build(t, testbed.Channel{Links: "a-b-c", NoMonitors: true})
	mesh.Start("--protocol=mcr")
	a := mesh.Node("a")

	a.MustPing(mesh.Node("c"))

	if busy := a.Daemon.Status().Busy; busy != nil {
		t.Errorf("the load is %v, want it unknown", *busy)
	}
	if log := a.Daemon.Log(); !strings.Contains(log, "monitor") {
		t.Error("the log does not say that there is no monitor")
	}
}
