package kernelroute

import (
	"net/netip"
	"testing"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// Hosts refuse IPv4-mapped addresses on the wire by such rules.
func TestRuleForMappedAddressesIsNoCatchAll(t *testing.T) {
	mapped := netip.MustParsePrefix("::ffff:0:0/96")
	for _, want := range []rule{{from: mapped}, {to: mapped}} {
		want.family, want.priority, want.action = inet6, 100, unix.FR_ACT_PROHIBIT
		q := want.request()
		attrs, err := netlink.MarshalAttributes(q.attrs)
		if err != nil {
			t.Fatal(err)
		}
		got, _, _ := parseRule(append(q.header[:], attrs...))
		if first := placeBlock(inet6, []rule{got}).first; got != want || first != RulePriority {
			t.Errorf("read %+v as %+v, and put the Table's rules at %d", want, got, first)
		}
	}
}
