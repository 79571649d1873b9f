package nfhook_test

import (
	"net/netip"
	"testing"

	"mcrd/pkg/nfhook"
)

func TestCategoryFollowsTheNextHop(t *testing.T) {
	const video, voice = 5 << 5, 6 << 5
	r := newRelay(t)
	r.open()
	// A later hook copies the priority into the DSCP, where the receiver can see it.
	r.Run(t, "nft", `table inet witness { chain out { type filter hook postrouting priority 200;
		meta priority 0:105 ip dscp set cs5; meta priority 0:105 ip6 dscp set cs5;
		meta priority 0:106 ip dscp set cs6; meta priority 0:106 ip6 dscp set cs6; }; }`)
	set := func(categories map[nfhook.NextHop]nfhook.Category) {
		r.Do(func() { r.check(r.hook.SetCategories(categories)) })
	}
	for i, v := range versions() {
		beyond := netip.MustParseAddr([]string{"10.9.3.1", "fd09:3::1"}[i])
		r.c.Run(t, "ip", "addr", "add", beyond.String(), "dev", "eth0")
		r.Run(t, "ip", "route", "add", beyond.String(), "via", v.c.String())
		from, near := r.ends(v)
		far := r.socket(r.c, beyond, dataPort)
		expect := func(when string, want int) {
			t.Helper()
			if got := [3]int{pass(from, near, 0), pass(from, far, 0), pass(near, from, 0)}; got != [3]int{want, want, 0} {
				t.Errorf("%s: the classes to %v, beyond it and back are %v, want %d, %[4]d and 0", when, v.c, got, want)
			}
		}
		hop := nfhook.NextHop{Addr: v.c, Ifindex: right}
		set(map[nfhook.NextHop]nfhook.Category{hop: nfhook.Video, {Addr: v.a, Ifindex: right}: nfhook.Voice})
		expect("raised", video)
		r.Run(t, "nft", "delete table inet mcrd")
		set(map[nfhook.NextHop]nfhook.Category{hop: nfhook.Voice})
		expect("raised again after the table was deleted", voice)
		set(nil)
		expect("lowered", 0)
	}
}
