package netjson

import (
	"encoding/json"
	"net/netip"
	"strings"
	"testing"

	"mcrd/internal/control"
)

func host(n byte) netip.Addr { return netip.AddrFrom4([4]byte{10, 0, 0, n}) }

func expect[T NetworkRoutes | NetworkGraph](t *testing.T, object T, want string) {
	t.Helper()
	got, err := json.Marshal(object)
	if want = strings.NewReplacer("\n", "", "\t", "").Replace(want); err != nil || string(got) != want {
		t.Errorf("got %s, %v\nwant %s", got, err, want)
	}
}

func TestANodeWithoutAnAddressHasEveryRequiredMember(t *testing.T) {
	s := control.Status{Settings: map[string]string{"metric": "airtime"}}
	expect(t, Routes(s), `{"type":"NetworkRoutes","protocol":"AODV","version":"RFC 3561","metric":"airtime","routes":[]}`)
	expect(t, Graph(s), `{"type":"NetworkGraph","protocol":"AODV","version":"RFC 3561","metric":"hops","nodes":[],"links":[]}`)
}

func TestDestinationsArePrefixes(t *testing.T) {
	s := control.Status{Address: new(host(1)), Settings: map[string]string{"metric": "delay"}, Routes: []control.Route{
		{Destination: "fd00::3", NextHop: netip.MustParseAddr("fd00::2"), Interface: "wlan0", Hops: 2, Metric: "delay", Cost: 1.5},
		{Destination: "0.0.0.0/0", NextHop: host(2), Interface: "eth0", Hops: 1, Metric: "hops"},
	}}
	expect(t, Routes(s), `{"type":"NetworkRoutes","protocol":"AODV","version":"RFC 3561","metric":"delay","router_id":"10.0.0.1","routes":[
		{"destination":"fd00::3/128","next":"fd00::2","device":"wlan0","cost":1.5,"metric":"delay","hops":2},
		{"destination":"0.0.0.0/0","next":"10.0.0.2","device":"eth0","cost":0,"metric":"hops","hops":1}]}`)
}

func TestTheGraphHoldsEachKnownLinkOnceAndInventsNone(t *testing.T) {
	s := control.Status{
		Address:    new(host(1)),
		Neighbours: []control.Neighbour{{Address: host(2), Interface: "wlan0", Signal: new(-60)}},
		Routes: []control.Route{
			{Destination: "10.0.0.2", NextHop: host(2), Hops: 1},
			{Destination: "10.0.0.3", NextHop: host(2), Hops: 2},
			{Destination: "10.0.0.4", NextHop: host(2), Hops: 3, Path: []netip.Addr{host(2), host(3)}},
			{Destination: "10.0.0.9", NextHop: host(2), Hops: 4},
			{Destination: "0.0.0.0/0", NextHop: host(2), Hops: 2, Path: []netip.Addr{host(2)}},
		},
	}
	expect(t, Graph(s), `{"type":"NetworkGraph","protocol":"AODV","version":"RFC 3561","metric":"hops","router_id":"10.0.0.1",
		"nodes":[{"id":"10.0.0.1"},{"id":"10.0.0.2"},{"id":"10.0.0.3"},{"id":"10.0.0.4"},{"id":"10.0.0.9"}],"links":[
		{"source":"10.0.0.1","target":"10.0.0.2","cost":1,"properties":{"interface":"wlan0","signal_dbm":-60}},
		{"source":"10.0.0.2","target":"10.0.0.3","cost":1},
		{"source":"10.0.0.3","target":"10.0.0.4","cost":1}]}`)
}
