package arp

import (
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"mcrd/test/testenv"
)

var (
	first, second = net.HardwareAddr{2, 0, 0, 0, 0, 1}, net.HardwareAddr{2, 0, 0, 0, 0, 2}
	start         = time.Unix(1e9, 0)
)

// A host is a Cache and the kernel table of one interface, in a namespace of its own.
type host struct {
	*testing.T
	Cache
	ns    *testenv.NS
	index int
}

func newHost(t *testing.T) *host {
	testenv.Tool(t, "ip")
	h := &host{T: t, ns: testenv.Namespace(t)}
	h.ip("link add mesh up type veth peer name far")
	h.ip("link set far up")
	h.ns.Do(func() {
		link, err := net.InterfaceByName("mesh")
		testenv.Must(t, err)
		h.index = link.Index
	})
	return h
}

func (h *host) ip(args string) string { return h.ns.Run(h.T, "ip", strings.Fields(args)...) }

func (h *host) use(now time.Time, nb Neighbour) {
	h.ns.Do(func() { testenv.Must(h.T, h.Use(now, nb)) })
}

func (h *host) suspect(nb Neighbour, station net.HardwareAddr) {
	h.ns.Do(func() { testenv.Must(h.T, h.Suspect(nb, station)) })
}

// expect compares the kernel's entry, less its address.
func (h *host) expect(when string, nb Neighbour, want string) {
	h.Helper()
	_, got, _ := strings.Cut(h.ip("neighbour show dev mesh to "+nb.Addr.String()), "lladdr")
	if got = strings.TrimSpace(got); got != want {
		h.Errorf("%s, the entry of %v is %q, want %q", when, nb.Addr, got, want)
	}
}

func (h *host) numbered(i int) Neighbour {
	return Neighbour{netip.AddrFrom4([4]byte{10, 9, byte(1 + i>>8), byte(i)}), h.index}
}

func reachable(station net.HardwareAddr) string { return station.String() + " REACHABLE" }

func inEachFamily(t *testing.T, test func(*host, Neighbour)) {
	for family, addr := range map[string]string{"IPv4": "10.9.0.2", "IPv6": "fd00:9::2"} {
		t.Run(family, func(t *testing.T) {
			h := newHost(t)
			test(h, Neighbour{netip.MustParseAddr(addr), h.index})
		})
	}
}

func TestEntryIsWrittenOnUseAndFollowsTheStation(t *testing.T) {
	inEachFamily(t, func(h *host, nb Neighbour) {
		h.use(start, nb)
		h.Learn(nb, first)
		h.expect("before a use of what is known", nb, "")
		h.use(start, nb)
		h.expect("after one", nb, reachable(first))

		h.Learn(nb, nil)
		h.ip("neighbour change dev mesh nud stale to " + nb.Addr.String())
		h.use(start.Add(refreshInterval-1), nb)
		h.expect("before a refresh is due", nb, first.String()+" STALE")
		h.use(start.Add(refreshInterval), nb)
		h.expect("once it is", nb, reachable(first))

		h.Learn(nb, second)
		h.use(start.Add(refreshInterval), nb)
		h.expect("after a change of station", nb, reachable(second))
	})
}

func TestEntriesOfOthersAreLeftAlone(t *testing.T) {
	inEachFamily(t, func(h *host, nb Neighbour) {
		for how, state := range map[string]string{
			"nud permanent": "PERMANENT", "nud noarp": "NOARP", "nud stale extern_learn": "extern_learn STALE",
		} {
			h.ip("neighbour add " + nb.Addr.String() + " dev mesh lladdr " + first.String() + " " + how)
			h.Learn(nb, second)
			h.use(start, nb)
			h.suspect(nb, first)
			// Without "nud all", ip does not list every state.
			if got := h.ip("neighbour show nud all to " + nb.Addr.String()); !strings.Contains(strings.Join(strings.Fields(got), " "), first.String()+" "+state) {
				h.Errorf("an entry made with %q became %q", how, got)
			}
			h.ip("neighbour delete " + nb.Addr.String() + " dev mesh")
		}
	})
}

func TestDisputedAddressIsLeftToTheKernel(t *testing.T) {
	inEachFamily(t, func(h *host, nb Neighbour) {
		h.suspect(nb, first)
		h.use(start, nb)
		h.suspect(nb, first)
		h.suspect(nb, nil)
		h.expect("with one claim", nb, reachable(first))

		h.suspect(nb, second)
		h.expect("with two", nb, "")
		h.suspect(nb, second)
		h.use(start.Add(refreshInterval), nb)
		h.expect("when the second is repeated", nb, "")

		h.Learn(nb, first)
		h.use(start.Add(refreshInterval), nb)
		h.expect("once a message is accepted", nb, reachable(first))
	})
}

func TestForgetDropsOneInterface(t *testing.T) {
	inEachFamily(t, func(h *host, nb Neighbour) {
		h.Learn(nb, first)
		h.Forget(h.index)
		h.use(start, nb)
		h.expect("with its interface forgotten", nb, "")

		h.Learn(nb, first)
		h.Forget(h.index + 1)
		h.use(start, nb)
		h.expect("with another forgotten", nb, reachable(first))
	})
}

func TestCacheIsBoundedAndKeepsTheNewest(t *testing.T) {
	h := newHost(t)
	for i := range 2 * mostEntries {
		h.Learn(h.numbered(i), first)
	}
	if len(h.entries) != mostEntries {
		t.Errorf("the cache holds %d neighbours, want %d", len(h.entries), mostEntries)
	}
	newest := h.numbered(2*mostEntries - 1)
	h.use(start, newest)
	h.expect("in a full cache", newest, reachable(first))
}

func TestMadeUpSendersCannotFillTheKernelsTable(t *testing.T) {
	h := newHost(t)
	for i := range mostWritten + 50 {
		h.Learn(h.numbered(i), first)
		h.use(start, h.numbered(i))
	}
	if got := strings.Count(h.ip("-4 neighbour show nud reachable"), "\n"); got != mostWritten {
		t.Errorf("the kernel got %d entries, want %d", got, mostWritten)
	}

	early, late := h.numbered(0), h.numbered(mostWritten)
	h.Learn(early, second)
	h.use(start.Add(longestTrust), early)
	h.use(start.Add(longestTrust), late)
	h.expect("while the places are taken", early, reachable(second))
	h.expect("while the places are taken", late, "")
	h.use(start.Add(longestTrust+1), late)
	h.expect("once the others have aged", late, reachable(first))
}
