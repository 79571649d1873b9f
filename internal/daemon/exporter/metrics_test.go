package exporter

import (
	"net/netip"
	"os/exec"
	"strings"
	"testing"

	"mcrd/internal/control"
	"mcrd/test/testenv"
)

func promtool(t *testing.T, input string, args ...string) {
	t.Helper()
	testenv.Tool(t, "promtool")
	cmd := exec.CommandContext(t.Context(), "promtool", args...)
	cmd.Stdin = strings.NewReader(input)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("promtool %v: %v\n%s", args, err, out)
	}
}

func TestPromtoolAcceptsTheRulesAndTheyFire(t *testing.T) {
	promtool(t, "", "check", "rules", "--lint-fatal", "../../../deploy/mcrd.rules.yml")
	promtool(t, "", "test", "rules", "testdata/alerts.yml")
}

func TestNamesStayTextAndUnknownsAreLeftOut(t *testing.T) {
	const name, escaped = "a\"}\\\n\xff", `a\"}\\\n` + "\uFFFD"
	page := string(render(control.Status{
		Interfaces: []control.Interface{{Name: name, State: "up", NAV: new(0.25), Queue: new(3)}},
		Neighbours: []control.Neighbour{{Address: netip.MustParseAddr("fd00::2"), Interface: name, Signal: new(-70), Rate: new(54.0)}},
		Lacks:      []control.Lack{{What: "an address", Why: "IPv4"}, {What: "an address", Why: "IPv6"}},
		Counters:   map[string]uint64{"sent_requests": 12345678901, "breaks": 2},
	}))
	for _, want := range []string{
		`mcrd_channel_load_ratio{interface="` + escaped + `",source="nav"} 0.25`,
		`mcrd_neighbour_signal_dbm{interface="` + escaped + `",neighbour="fd00::2"} -70`,
		`mcrd_neighbour_rate_bytes_per_second{interface="` + escaped + `",neighbour="fd00::2"} 6750000`,
		`mcrd_lack{what="an address"} 1`,
		`mcrd_messages_total{direction="sent",type="requests"} 12345678901`,
		`mcrd_breaks_total 2`,
		`mcrd_routing 0`,
	} {
		if strings.Count(page, "\n"+want+"\n") != 1 {
			t.Errorf("want this line once: %s\n%s", want, page)
		}
	}
	if strings.Contains(page, "survey") || strings.Contains(page, "mcrd_channel_busy_ratio") {
		t.Errorf("an unknown load has a series:\n%s", page)
	}
	promtool(t, page, "check", "metrics")
}

func TestSeriesDoNotGrowWithTheMesh(t *testing.T) {
	pageOf := func(nodes int) (page string, nextHop netip.Addr) {
		s := control.Status{Interfaces: []control.Interface{{Name: "wlan0"}}}
		address := netip.MustParseAddr("10.0.0.0")
		for range nodes {
			address = address.Next()
			s.Neighbours = append(s.Neighbours, control.Neighbour{Address: address, Interface: "wlan0"})
		}
		for _, n := range s.Neighbours {
			s.Routes = append(s.Routes, control.Route{Destination: n.Address.String(), NextHop: address, Interface: "wlan0"})
		}
		return string(render(s)), address
	}
	full, _ := pageOf(maxNeighbours)
	page, nextHop := pageOf(maxNeighbours + 5000)
	if got, want := strings.Count(page, "\n"), strings.Count(full, "\n"); got != want {
		t.Errorf("%d lines, want %d", got, want)
	}
	if !strings.Contains(page, `"`+nextHop.String()+`"`) || !strings.Contains(page, "mcrd_neighbours_omitted 5000\n") {
		t.Errorf("want the next hop in use, and a count of the rest:\n%s", page)
	}
}

func TestAGatewaysSeriesAreUnique(t *testing.T) {
	addr, v4, v6 := netip.MustParseAddr, netip.MustParsePrefix("0.0.0.0/0"), netip.MustParsePrefix("::/0")
	page := string(render(control.Status{
		Interfaces: []control.Interface{{Name: "wg0", Cost: 5, Backup: true}},
		Uplinks:    []control.Uplink{{Interface: "wan", Network: v4, State: "down", Since: 7}, {Interface: "wan", Network: v6, State: "up"}},
		Gateways:   []control.Gateway{{Address: new(addr("10.9.0.4")), Network: v4, InUse: true, Hops: 3, Why: "the nearest"}, {Network: v6}},
		Routes: []control.Route{
			{Destination: v4.String(), Interface: "wg0"},
			{Destination: v4.String(), Interface: "wg0", Source: addr("10.9.0.7"), Gateway: addr("10.9.0.5")},
		},
	}))
	for _, want := range []string{
		`mcrd_interface_cost{interface="wg0"} 5`,
		`mcrd_interface_backup{interface="wg0"} 1`,
		`mcrd_routes{interface="wg0"} 2`,
		`mcrd_uplink_up{interface="wan",network="0.0.0.0/0"} 0`,
		`mcrd_uplink_up{interface="wan",network="::/0"} 1`,
		`mcrd_uplink_state_seconds{interface="wan",network="0.0.0.0/0"} 7`,
		`mcrd_gateway_info{gateway="10.9.0.4",network="0.0.0.0/0",why="the nearest"} 1`,
		`mcrd_gateway_hops{network="0.0.0.0/0"} 3`,
		`mcrd_gateway_in_use{network="::/0"} 0`,
	} {
		if strings.Count(page, "\n"+want+"\n") != 1 {
			t.Errorf("want this line once: %s\n%s", want, page)
		}
	}
	promtool(t, page, "check", "metrics")
}
