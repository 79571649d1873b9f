package control

import (
	"encoding/json"
	"net/netip"
	"strings"
	"testing"
)

func TestTextOfAnEmptyAndOfAFullStatus(t *testing.T) {
	addr := netip.MustParseAddr
	full := Status{
		Address: new(addr("10.9.0.1")), Prefixes: []netip.Prefix{netip.MustParsePrefix("10.9.0.0/24")},
		Busy: new(0.314), LoadSource: new("nav"),
		Interfaces: []Interface{{Name: "wlan0", Cost: 5, Backup: true, Lacks: []Lack{{"survey", "the driver has none"}}}},
		Neighbours: []Neighbour{{Address: addr("10.9.0.2"), Interface: "wlan0", Heard: 0.5, Signal: new(-61), Blacklisted: true}},
		Routes: []Route{{
			Destination: "10.9.0.4", NextHop: addr("10.9.0.2"), Interface: "wlan0", Hops: 3,
			Path: []netip.Addr{addr("10.9.0.2"), addr("10.9.0.3")}, Metric: "idle-product", Cost: 0.25, Expires: 2, Reason: "first reply",
		}, {Destination: "0.0.0.0/0", Source: addr("10.9.0.7"), Gateway: addr("10.9.0.4"), NextHop: addr("10.9.0.2")}},
		Gateways: []Gateway{
			{Address: new(addr("10.9.0.4")), Network: netip.MustParsePrefix("0.0.0.0/0"), InUse: true, Hops: 3, Cost: 0.25, Preference: 2, Why: "the nearest"},
			{Network: netip.MustParsePrefix("::/0")},
		},
		Uplinks:  []Uplink{{"wan", netip.MustParsePrefix("0.0.0.0/0"), "down", "no carrier", 61.5}},
		Counters: map[string]uint64{"breaks": 0, "sent_requests": 7},
	}
	for _, c := range []struct {
		status Status
		want   []string
	}{
		{Status{}, []string{"waiting for an interface", "Load unknown", "No neighbours", "No routes"}},
		{full, []string{
			"10.9.0.1 in 10.9.0.0/24", "31% busy, by nav", "10.9.0.2 wlan0 0.5s ago -61 dBm - one-way",
			"10.9.0.4 10.9.0.2 wlan0 3 10.9.0.2 > 10.9.0.3 0.25 idle-product 2.0s first reply",
			"0% 5, backup", "wan 0.0.0.0/0 down 1m1s no carrier", "10.9.0.4 0.0.0.0/0 in use 3 0.25 2 the nearest", "unnamed ::/0 remembered",
			"0.0.0.0/0 from 10.9.0.7 by 10.9.0.4 10.9.0.2",
			"survey on wlan0 the driver has none", "COUNTER COUNT sent requests 7",
		}},
	} {
		var out strings.Builder
		if err := c.status.WriteText(&out); err != nil {
			t.Fatal(err)
		}
		for _, want := range c.want {
			if !strings.Contains(strings.Join(strings.Fields(out.String()), " "), want) {
				t.Errorf("no %q in:\n%s", want, &out)
			}
		}
	}
}

func TestJSONOfANodeWithoutGateways(t *testing.T) {
	text, err := json.Marshal(Status{Routes: []Route{{Destination: "10.9.0.4"}}})
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{`"gateways":[],"uplinks":[]`, `{"destination":"10.9.0.4","next_hop"`} {
		if !strings.Contains(string(text), want) {
			t.Errorf("no %s in %s", want, text)
		}
	}
}
