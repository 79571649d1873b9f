package hold

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/vishvananda/netlink"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

var (
	seed  = flag.Uint64("seed", 1, "of the mixes")
	mixes = flag.Int("mixes", 50, "how many mixes to try in each family, at most 200")
)

// A mix is one draw of all that may bear on a packet.
type mix struct {
	Local                bool
	SNAT, DNAT, Firewall string
	Marks                bool
	Protocol             string
	Count, Size          int
}

func drawMix(r *rand.Rand) mix {
	pick := func(from ...string) string { return from[r.IntN(len(from))] }
	m := mix{
		Local: r.IntN(2) == 0,
		SNAT:  pick("", "", "masquerade", "masquerade random", "masquerade fully-random", "address", "ports"),
		DNAT:  pick("", "", "port forward", "virtual address"),
		Firewall: pick("", "whitelist", "whitelist", "owner", "owner",
			"blacklist forward", "blacklist output", "blacklist postrouting"),
		Marks:    r.IntN(2) == 0,
		Protocol: pick("udp", "udp", "tcp", "icmp"),
		Count:    []int{1, 4}[r.IntN(2)],
		Size:     []int{20, 1400, 4000}[r.IntN(3)],
	}
	if m.Protocol == "tcp" {
		m.Count = 1
	}
	return m
}

// drawMixes puts first those that need no connection tracking. The kernel turns that off some time
// after its last rule has gone, and then drops whatever is held.
func drawMixes(r *rand.Rand) (untracked, tracked []mix) {
	for range *mixes {
		if m := drawMix(r); m.SNAT == "" && m.DNAT == "" && !m.Marks {
			untracked = append(untracked, m)
		} else {
			tracked = append(tracked, m)
		}
	}
	return untracked, tracked
}

// blocked reports whether the firewall drops the flow on a standing route. The output hook names
// the interface of the first lookup, which destination NAT does not change.
func (m mix) blocked() bool {
	switch m.Firewall {
	case "whitelist":
		return m.Local && m.DNAT == "virtual address"
	case "blacklist forward":
		return !m.Local
	case "blacklist output":
		return m.Local && m.DNAT == ""
	default:
		return m.Firewall == "blacklist postrouting"
	}
}

// stage returns the flow of a mix that ends at target, and a's rules. They never name the trap.
func (s *site) stage(m mix, target netip.Addr, port uint16) (f flow, rules []string) {
	f = flow{protocol: m.Protocol, to: target, count: m.Count, size: m.Size}
	lan, number := s.private, 2
	if m.SNAT == "" {
		lan = s.announced
	}
	if m.Local {
		number = 1
	}
	f.from = netip.AddrPortFrom(nth(lan, number).Addr(), port)
	add := func(format string, args ...any) { rules = append(rules, fmt.Sprintf(format, args...)) }
	ours := fmt.Sprintf("%s daddr %v %[1]s dscp %[3]d", s.ip, target, trafficClass>>2)

	switch m.DNAT {
	case "port forward":
		f.to = nth(s.private, 3-number).Addr() // the other end of the LAN
	case "virtual address":
		f.to = nth(s.mesh, 250).Addr()
	}
	if m.DNAT != "" {
		for _, chain := range []string{"dnat_in", "dnat_out"} {
			add("%s %s daddr %v dnat to %v", chain, s.ip, f.to, target)
		}
	}
	switch m.SNAT {
	case "":
	case "address":
		add("snat_out oifname wlan0 %s snat to %v", ours, s.a.Addr())
	case "ports":
		add("snat_out oifname wlan0 %s meta l4proto { tcp, udp } snat to %v-40999", ours, netip.AddrPortFrom(s.a.Addr(), 40000))
		add("snat_out oifname wlan0 masquerade")
	default:
		add("snat_out oifname wlan0 %s", m.SNAT)
	}

	if m.Marks {
		add("mark_in %s dscp %d meta mark set 0x80000009", s.ip, trafficClass>>2)
		add("mark_out meta mark %d meta mark set 0x80000008", socketMark)
		add("postrouting oifname wlan0 %s ct mark set meta mark", ours)
		add("postrouting oifname wlan0 %s meta priority 0:%d %s set 33", ours, socketPriority, map[string]string{"ip": "ip ttl", "ip6": "ip6 hoplimit"}[s.ip])
	}
	switch kind, chain, _ := strings.Cut(m.Firewall, " "); kind {
	case "whitelist":
		for _, chain := range []string{"forward", "output", "postrouting"} {
			add("%s oifname != { wlan0, lan, lo } drop", chain)
		}
	case "blacklist":
		add("%s oifname wlan0 %s drop", chain, ours)
	case "owner":
		add("output %s meta skgid != %d drop", ours, socketGroup)
		add("postrouting %s oifname != wlan0 drop", ours)
	}
	return f, rules
}

// An outcome is all that can be seen of a flow.
type outcome struct {
	Answered    bool
	Arrivals    []arrival
	Connections []string
}

// blur hides the port that NAT has chosen. Any second one still shows.
func (o *outcome) blur() {
	if len(o.Arrivals) == 0 {
		return
	}
	port := o.Arrivals[0].Port
	for i := range o.Arrivals {
		if o.Arrivals[i].Port == port {
			o.Arrivals[i].Port = 1
		}
	}
	for i, entry := range o.Connections {
		at := strings.LastIndex(entry, "src=") // of the reply
		o.Connections[i] = entry[:at] + strings.Replace(entry[at:], fmt.Sprintf("=%d mark", port), "=chosen mark", 1)
	}
}

// try runs a flow, and calls meanwhile as it does. It leaves no connection entry behind.
func (s *site) try(m mix, f flow, target netip.Addr, far tap, meanwhile func()) (o outcome) {
	s.t.Helper()
	sender, timeout := s.host, testbed.Patience/4
	if m.Local {
		sender = s.a
	}
	if m.blocked() {
		timeout = 100 * time.Millisecond
	}
	ended := make(chan net.Conn, 1)
	go func() {
		conn, err := f.run(sender, timeout)
		o.Answered = err == nil
		ended <- conn
	}()
	meanwhile()
	conn := <-ended
	s.await("a route", func() bool { return s.a.NextHop(target).IsValid() })
	s.held() // by its answer the daemon has released all
	o.Arrivals, o.Connections = arrivals(far.packets(target)), s.connections(target)
	if conn != nil {
		s.release(sender, conn)
	}
	s.a.NS.Do(func() { testenv.Must(s.t, netlink.ConntrackTableFlush(netlink.ConntrackTable)) })
	if strings.Contains(m.SNAT, "random") || m.SNAT == "ports" {
		o.blur()
	}
	return o
}

func TestColdAndWarmRoutesDeliverTheSame(t *testing.T) {
	eachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f)
		s.a.Run(fmt.Sprintf("ip address add %v dev lan", nth(f.announced, 1)))
		s.host.Run(fmt.Sprintf("ip address add %v dev eth0", nth(f.announced, 2)))
		// Each mix goes to an address of its own, to which there is no route yet.
		const firstTarget = 10
		for i := range *mixes + 1 { // in IPv6, z goes by the last
			s.z.Run(fmt.Sprintf("ip address add %v dev wlan0", nth(f.mesh, firstTarget+i)))
		}
		flags := []string{
			"--protocol=aodv", "--prefix=" + f.mesh, "--prefix=" + f.announced,
			"--set=request_rate_limit=200", "--set=ttl_start=3", "--set=active_route_timeout=1m", "--set=probe_interval=0s",
		}
		s.a.Start(append(flags, "--announce="+f.announced)...)
		s.Node("b").Start(flags...)
		s.z.Start(flags...)
		_, err := s.z.Ping(nth(f.announced, 2).Addr()) // lays the way back
		testenv.Must(t, err)

		far := newTap(t, s.z)
		untracked, tracked := drawMixes(rand.New(rand.NewPCG(*seed, uint64(len(f.ip)))))
		for i, m := range append(untracked, tracked...) {
			if i == len(untracked) {
				s.a.NS.Run(t, "nft", "table inet tracking { chain on { ct state new; }; }")
			}
			target := nth(f.mesh, firstTarget+i).Addr()
			flow, rules := s.stage(m, target, uint16(20000+i))
			s.firewall(rules...)

			before, thaw := s.held(), s.z.Daemon.Freeze()
			cold := s.try(m, flow, target, far, func() {
				s.await(fmt.Sprintf("every packet of %+v held", m), func() bool { return s.held() >= before+uint64(m.Count) })
				thaw()
			})
			before = s.held()
			warm := s.try(m, flow, target, far, func() {})

			if s.held() != before || warm.Answered == m.blocked() || warm.Answered != (len(warm.Arrivals) >= m.Count) {
				t.Errorf("mix %d, %+v: the warm route held %d packets, and gave %+v", i, m, s.held()-before, warm)
			}
			if diff := cmp.Diff(warm, cold); diff != "" {
				t.Errorf("mix %d, %+v (-warm +cold):\n%s", i, m, diff)
			}
		}
	})
}
