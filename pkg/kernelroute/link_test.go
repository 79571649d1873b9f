package kernelroute_test

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sys/unix"

	"mcrd/pkg/kernelroute"
)

func names(links []kernelroute.Interface) (all []string) {
	for _, l := range links {
		all = append(all, l.Name)
	}
	return all
}

func TestPatternsGiveEachInterfaceOnce(t *testing.T) {
	t.Parallel()
	n := lone(t, slash24())
	n.open()
	n.ip("link add br0 type bridge")
	n.ip("link set void master br0")
	n.Do(func() {
		tap, err := os.OpenFile("/dev/net/tun", os.O_RDWR, 0)
		n.check(err)
		defer tap.Close()
		req, err := unix.NewIfreq("mon0")
		n.check(err)
		req.SetUint16(unix.IFF_TAP)
		n.check(unix.IoctlIfreq(int(tap.Fd()), unix.TUNSETIFF, req))
		n.check(unix.IoctlSetInt(int(tap.Fd()), unix.TUNSETLINK, unix.ARPHRD_IEEE80211_RADIOTAP))

		links, err := kernelroute.ReadInterfaces([]string{"gone0", "m*", "wg[0-9]", "mesh0", "*"})
		n.check(err)
		if got := names(links); !slices.Equal(got, []string{"gone0", "mesh0", "void", "br0"}) {
			t.Fatalf("got %v", got)
		}
		if links[1].Master != "" || links[2].Master != "br0" {
			t.Errorf("got %+v", links)
		}
	})
}

func TestInterfacesComeAndGo(t *testing.T) {
	eachSite(t, func(s *site) {
		s.setPolicy(kernelroute.Policy{})
		s.do("route add default via 192.168.2.2")
		settings := func() []string {
			return strings.Split(s.Run(s.t, "sysctl", "-a", "-r", `\.(conf|neigh)\.wan0\.`), "\n")
		}
		before, owned := settings(), s.owned()

		s.check(s.table.SetInterfaces([]string{"mesh0", "w?n0", "wg*"}))
		index := s.table.Interfaces()[1].Index
		s.check(s.table.Replace(s.prefix("10.9.0.9/32"), s.address("192.168.1.2"), index))
		s.check(s.table.ReplaceTransit(s.prefix("10.9.0.8/32"), s.address("192.168.1.2"), index))
		s.expect("wan0 10.9.0.7 > 1.2.3.4: trap", "host > 10.9.0.9: wan0", "mesh0 10.9.0.8 > 1.2.3.4: wan0")

		plugIn := []string{"link add wg0 up type veth peer name far0", "link set far0 up"}
		s.do(plugIn...)
		s.check(s.table.Replace(s.prefix("10.9.0.10/32"), s.plan.addr(4), s.table.Interfaces()[2].Index))
		s.do("link del wg0")
		if got := names(s.table.Interfaces()); len(got) != 2 || strings.Contains(s.show("rule"), "wg0") {
			s.t.Errorf("%v remain, and:\n%s", got, s.show("rule"))
		}
		s.do(plugIn...)
		contains(s.t, s.show("route show 10.9.0.10"), "dev wg0")

		s.check(s.table.SetInterfaces([]string{"mesh0"}))
		s.expect("wan0 192.168.1.2 > 1.2.3.4: wan1", "host > 10.9.0.9: trap", "mesh0 10.9.0.8 > 1.2.3.4: trap")
		s.check(s.table.DeleteTransit(s.prefix("10.9.0.8/32")))
		if diff := cmp.Diff(before, settings()) + cmp.Diff(owned, s.owned()); diff != "" {
			s.t.Errorf("-before +after:\n%s", diff)
		}
	})
}
