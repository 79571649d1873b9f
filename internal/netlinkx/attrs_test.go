package netlinkx

import (
	"testing"

	"github.com/mdlayher/netlink"

	"mcrd/test/testenv"
)

func marshal(t testing.TB, attrs ...netlink.Attribute) Attrs {
	b, err := netlink.MarshalAttributes(attrs)
	testenv.Must(t, err)
	return b
}

func TestOneOddAttributeCostsNoOther(t *testing.T) {
	inner := marshal(t, netlink.Attribute{Type: 1, Data: []byte{1, 2, 3}}, netlink.Attribute{Type: 2, Data: []byte{0, 0, 1, 0}}, netlink.Attribute{Type: 3})
	a := marshal(t, netlink.Attribute{Type: 5, Data: []byte("lo\x00")}, netlink.Attribute{Type: netlink.Nested | 7, Data: inner})
	if _, ok := a.Get(7, 1).Uint(); ok || a.BigEndian32(7, 1) != 0 || a.BigEndian32(7, 2) != 256 || a.Text(5) != "lo" {
		t.Errorf("misread %x", a)
	}
	if a.Get(7, 3) == nil || a.Get(7, 4) != nil {
		t.Error("an empty attribute is not told from an absent one")
	}
	if cut := a[:len(a)-1]; cut.Text(5) != "lo" || cut.Get(7) != nil {
		t.Errorf("misread %x, which is cut short", cut)
	}
}

func FuzzParseRoute(f *testing.F) {
	f.Add(append([]byte{2, 11: 0}, marshal(f, netlink.Attribute{Type: 9, Data: []byte{8, 7: 0}})...))
	f.Fuzz(func(t *testing.T, b []byte) {
		if r, ok := ParseRoute(b); ok && len(r.Hops) == 0 {
			t.Errorf("%+v has no hop", r)
		}
	})
}
