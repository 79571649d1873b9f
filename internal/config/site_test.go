package config

import (
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestASiteReadsTheSameFromFlagsAndFromAFile(t *testing.T) {
	want := load(t, Flags{Values: map[string][]string{
		"interface": {"wlan0", "eth0.10"}, "backup": {"wg*"}, "link_cost": {"eth0.10=2", "wg* = 5"}, "refuse": {"Default", "10.7.0.0/16"},
		"uplink": {"wan"}, "uplink_check": {"::ffff:192.0.2.1", "2001:db8::1", "192.0.2.1"},
		"gateway_preference": {"255"}, "route_table": {"100"}, "route_metric": {"4294967293"},
	}})
	if !want.RefuseDefault || len(want.Refused) != 1 || want.Preference != 255 || want.RouteTable != 100 || want.RouteMetric != 4294967293 ||
		!slices.Equal(want.Uplinks, []string{"wan"}) || !slices.Equal(want.Patterns(), []string{"wlan0", "eth0.10", "wg*"}) ||
		!slices.Equal(want.UplinkChecks, []netip.Addr{netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("2001:db8::1")}) {
		t.Errorf("from flags: %+v", want)
	}
	const common = `interface = ["wlan0", "eth0.10"]
		backup = "wg*"
		refuse = "default, 10.7.0.0/16"
		uplink = "wan"
		uplink_check = ["192.0.2.1", "2001:db8::1"]
		gateway_preference = 255
		route_table = "100"
		route_metric = 4_294_967_293
		`
	for _, costs := range []string{
		`link_cost = ["eth0.10=2", "wg*=5"]`,
		`link_cost = "eth0.10=2, wg*=5"`,
		`link_cost = { "wg*" = "5", "eth0.10" = 2 }`,
		"[link_cost]\neth0.10 = 2\n'wg*' = 5",
	} {
		if got := load(t, Flags{File: file(t, common+costs)}); !reflect.DeepEqual(got, want) {
			t.Errorf("%s:\n got %+v\nwant %+v", costs, got, want)
		}
	}
}

func TestTheClosestEntryDescribesAnInterface(t *testing.T) {
	c := load(t, Flags{Values: map[string][]string{
		"interface": {"w*", "wlan0", "wg*"}, "monitor": {"auto", "mon0", "none"},
		"backup": {"wg7", "tun0"}, "link_cost": {"w*=2", "wg[0-9]*=9", "wg1=3"},
	}})
	if want := []string{"w*", "wlan0", "wg*", "tun0"}; !slices.Equal(c.Patterns(), want) {
		t.Errorf("the mesh has %v, want %v", c.Patterns(), want)
	}
	type description struct {
		monitor string
		cost    int
		backup  bool
	}
	for name, want := range map[string]description{
		"wlan0": {"mon0", 2, false},
		"wlan1": {"auto", 2, false},
		"wg1":   {"none", 3, false},
		"wg7":   {"none", 9, true},
		"tun0":  {"auto", 1, true},
	} {
		got := description{monitor: c.Monitor(name)}
		if got.cost, got.backup = c.Price(name); got != want {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
}

func TestTheMainTableIsZeroUnderEitherName(t *testing.T) {
	for _, name := range []string{"'Main'", "254"} {
		if c := load(t, Flags{File: file(t, "interface = 'a'\nroute_table = "+name)}); c.RouteTable != 0 {
			t.Errorf("%s is table %d", name, c.RouteTable)
		}
	}
}

func TestFaultsOfASiteNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"uplinks = 'wan'":                               `:2: unknown key "uplinks" (did you mean "uplink"?)`,
		"uplink = 'wlan0'":                              ":2: uplink: wlan0 is a mesh interface; name",
		"uplink = [\n'wan',\n'wg0']":                    ":4: uplink: wg0 is a mesh interface, since wg* matches it",
		"uplink = 'ppp*'":                               ":2: uplink: ppp* is a pattern",
		"backup = 'lte0'\nuplink = 'lte0'":              ":3: uplink: lte0 is a mesh interface",
		"uplink_check = '192.0.2.1'":                    ":2: uplink_check: there is no uplink",
		"uplink = 'wan'\nuplink_check = 'example.org'":  `:3: uplink_check: "example.org" is not an IP address`,
		"uplink = 'wan'\nuplink_check = 'fe80::1'":      `:3: uplink_check: "fe80::1" is not the address of a host beyond`,
		"gateway_preference = 256":                      `:2: gateway_preference: "256" is not a whole number from 0 to 255`,
		"gateway_preference = [1, 2]":                   `:2: gateway_preference: "[1 2]" is not a whole number`,
		"route_table = 0":                               `:2: route_table: "0" is not a whole number from 1 to 2147483647, or main`,
		"route_table = 2147483648":                      `:2: route_table: "2147483648" is not`,
		"route_table = 255":                             ":2: route_table: table 255 is the kernel's own",
		"route_table = 'mian'":                          `:2: route_table: "mian" is not a whole number from 1 to 2147483647, or main (did you mean "main"?)`,
		"route_metric = 1.000":                          `:2: route_metric: "1.0" is not a whole number`,
		"route_metric = 4294967294":                     `:2: route_metric: "4294967294" is not`,
		"refuse = 'defalt'":                             `:2: refuse: "defalt" is not a prefix such as 10.9.0.0/24 (did you mean "default"?)`,
		"announce = 'default'":                          `:2: announce: "default" is not a prefix; write 0.0.0.0/0`,
		"link_cost = 5":                                 ":2: link_cost: must be a list such as",
		"link_cost = 'wg0'":                             `:2: link_cost: "wg0" is not an interface and its cost`,
		"link_cost = ['wg0=1', 'wg0=2']":                ":2: link_cost: wg0 is named twice",
		"link_cost = 'wlan1=2'":                         `:2: link_cost: wlan1 is not among the mesh interfaces (did you mean "wlan0"?)`,
		"link_cost = 'tun*=2'":                          ":2: link_cost: tun* is not among the mesh interfaces, which are wlan0, wg*",
		"[link_cost]\nwg1 = 2\nwg0 = 0":                 `:4: link_cost: the cost of "wg0": "0" is not a whole number from 1 to 65535`,
		"[link_cost]\nwg1 = 2\nroute_metric = 7":        ":4: route_metric is an option; move it above [link_cost]",
		"backup = 'tun['":                               ":2: backup: tun[ is not a pattern",
		"backup = 'eth[!0]'":                            ":2: backup: eth[!0]: write [^",
		"monitor = ['mon0', 'mon1']":                    ":2: monitor: mon1 can serve one interface, and wg* is a pattern",
		"monitor = ['mon0', 'none']\nbackup = ['mon*']": ":3: backup: mon0 is the monitor of wlan0",
	} {
		_, err := Load(Flags{File: file(t, "interface = ['wlan0', 'wg*']\n"+text)})
		if err == nil || !strings.Contains(err.Error(), "mcrd.toml"+want) {
			t.Errorf("%q:\n got %v\nwant %s", text, err, want)
		}
	}
}
