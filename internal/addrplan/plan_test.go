package addrplan

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"mcrd/pkg/kernelroute"
)

func prefixes(texts string) []netip.Prefix {
	var all []netip.Prefix
	for text := range strings.FieldsSeq(texts) {
		all = append(all, netip.MustParsePrefix(text))
	}
	return all
}

func TestPlanAddresses(t *testing.T) {
	for name, c := range map[string]struct{ wlan, eth, configured, previous, want string }{
		"the subnet is the mesh":   {wlan: "fe80::1/64 10.9.0.1/24", want: "[10.9.0.1] [10.9.0.0/24]"},
		"a /32 with a prefix":      {wlan: "192.168.1.1/24 10.9.0.1/32", configured: "10.9.0.0/16", want: "[10.9.0.1] [10.9.0.0/16]"},
		"a /32 alone":              {wlan: "10.9.0.1/32", want: "--prefix 10.9.0.0/24"},
		"none in the prefix":       {wlan: "192.168.1.1/24", configured: "10.8.0.0/16", want: "ip addr add 10.8.0.1/16 dev wlan0"},
		"none at all":              {want: "wlan0 has no IPv4 address"},
		"link-local gives way":     {wlan: "169.254.3.4/16 10.9.0.1/24", want: "[10.9.0.1] [10.9.0.0/24]"},
		"link-local alone":         {wlan: "169.254.3.4/16", want: "[169.254.3.4] [169.254.0.0/16]"},
		"one address on two links": {wlan: "10.9.0.1/24", eth: "10.9.0.1/32", want: "[10.9.0.1] [10.9.0.0/24]"},
		"the identity stays":       {wlan: "10.9.0.1/24", eth: "10.9.0.2/24", previous: "10.9.0.2/24", want: "[10.9.0.2 10.9.0.1] [10.9.0.0/24]"},
	} {
		links := []kernelroute.Interface{{Name: "wlan0", Addrs: prefixes(c.wlan)}, {Name: "eth0", Addrs: prefixes(c.eth)}}
		plan, err := Make(IPv4, links, prefixes(c.configured), Plan{Own: prefixes(c.previous)})
		if got := fmt.Sprint(plan.Addrs(), plan.Prefixes, err); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestNonsenseAddressesAreRefusedEvenUnderADefaultPrefix(t *testing.T) {
	plan := Plan{Own: prefixes("10.9.0.1/24"), Prefixes: prefixes("0.0.0.0/0")}
	for text, want := range map[string]bool{
		"10.9.0.254": true, "10.9.1.255": true,
		"10.9.0.255": false, "0.0.0.0": false, "127.0.0.1": false, "224.0.0.1": false, "255.255.255.255": false, "fd00::1": false,
	} {
		if got := plan.Accepts(netip.MustParseAddr(text)); got != want {
			t.Errorf("accepts(%s) = %t", text, got)
		}
	}
}

func TestFamiliesOfTheMesh(t *testing.T) {
	for name, c := range map[string]struct{ addrs, leased, configured, want string }{
		"link-local IPv6 is no mesh":   {addrs: "10.9.0.1/24 fe80::1/64", want: "[10.9.0.0/24] []"},
		"nor is an advertised address": {addrs: "10.9.0.1/24 fd00::1/64", leased: "fd00::1/64", want: "[10.9.0.0/24] []"},
		"unless it is configured":      {addrs: "fd00::1/64", leased: "fd00::1/64", configured: "fd00::/48", want: "[fd00::/48] []"},
		"dual stack":                   {addrs: "10.9.0.1/24 fd00::1/64", want: "[10.9.0.0/24 fd00::/64] []"},
		"IPv6 alone":                   {addrs: "fe80::1/64 fd00::1/64", want: "[fd00::/64] []"},
		"prefixes choose the family":   {addrs: "10.9.0.1/24 fd00::1/64", configured: "10.9.0.0/16", want: "[10.9.0.0/16] []"},
		"a /128 alone":                 {addrs: "fd00::1/128", want: "--prefix fd00::/64"},
		"none in the IPv6 prefix":      {addrs: "10.9.0.1/24", configured: "10.9.0.0/24 fd00::/64", want: "ip addr add fd00::1/64 dev wlan0"},
	} {
		links := []kernelroute.Interface{{Name: "wlan0", Addrs: prefixes(c.addrs), Leased: prefixes(c.leased)}}
		plans, problems := MakeAll(links, prefixes(c.configured))
		if got := fmt.Sprint(plans.Prefixes(), problems); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
