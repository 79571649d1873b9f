package kernelroute_test

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/mdlayher/packet"
	"golang.org/x/sys/unix"

	"mcrd/pkg/kernelroute"
)

// A version is an IP version. Tests are written in IPv4, and it translates them.
type version struct {
	name, flag string
	words      *strings.Replacer
}

func versions() []version {
	return []version{
		{"IPv4", "-4", strings.NewReplacer()},
		{"IPv6", "-6", strings.NewReplacer(
			"0.0.0.0/0", "::/0", "0.0.0.0/1", "2000::/3", "44.0.0.0/7", "fa00::/7", "44.0.0.", "fa00::",
			"10.9.0.0/16", "fd09::/48", "10.9.0.", "fd09::", "10.9.5.", "fd09:0:0:5::", "10.9.6.", "fd09:0:0:6::",
			"192.168.1.", "fd01::", "192.168.2.", "fd02::", "192.168.3.", "fd03::", "100.64.0.", "fd64::",
			"1.2.3.", "2001:db8::", "/24", "/64", "/25", "/65", "/28", "/122", "/32", "/128",
		)},
	}
}

// A site is a running node among hosts that only record where its packets go.
//
//	mesh0 10.9.0.1, with the neighbours .2 and .3     wan0 192.168.1.1, with the router .2
//	lan0  10.9.5.1, with the host .2                  wan1 192.168.2.1, with the router .2
type site struct {
	*node
	version
	world *node
	taps  map[string]*packet.Conn
	seen  chan sighting
	sent  uint16
}

// A sighting is a packet that left the node, by its UDP port and the name of its next hop.
type sighting struct {
	port uint16
	hop  string
}

// hops lists the next hops. The position of each is the last byte of its link-layer address.
func hops() []struct{ name, link, addr string } {
	return []struct{ name, link, addr string }{
		{"two", "mesh0", "10.9.0.2"}, {"three", "mesh0", "10.9.0.3"}, {"lan0", "lan0", "10.9.5.2"},
		{"wan0", "wan0", "192.168.1.2"}, {"wan1", "wan1", "192.168.2.2"},
	}
}

// eachSite runs a test in both versions. The mesh is 10.9.0.0/16, and the default prefix is trapped.
func eachSite(t *testing.T, test func(*site)) {
	t.Helper()
	t.Parallel()
	for _, v := range versions() {
		t.Run(v.name, func(t *testing.T) {
			t.Parallel()
			test(newSite(t, v))
		})
	}
}

func newSite(t *testing.T, v version) *site {
	t.Helper()
	plan := addressing{format: v.words.Replace("10.9.0.%d"), prefix: v.words.Replace("10.9.0.0/16")}
	s := &site{
		node: newNode(t, plan, 1), version: v, world: newNode(t, plan, 0),
		taps: map[string]*packet.Conn{}, seen: make(chan sighting, 256),
	}
	s.sysctl("net.ipv6.conf.default.accept_dad=0", "net.ipv4.conf.all.rp_filter=1", "net.ipv4.conf.default.rp_filter=1")
	var here, there []string
	for link, addr := range map[string]string{"mesh0": "10.9.0.1", "lan0": "10.9.5.1", "wan0": "192.168.1.1", "wan1": "192.168.2.1"} {
		s.ip("link add %s up address 02:00:00:00:01:00 type veth peer name %[1]s netns %s", link, s.world.Path())
		here = append(here, "address add "+addr+"/24 dev "+link)
		there = append(there, "link set "+link+" up")
	}
	for i, hop := range hops() {
		here = append(here, "neighbour add "+hop.addr+" dev "+hop.link+" lladdr "+net.HardwareAddr{2, 0, 0, 0, 0, byte(i)}.String())
	}
	s.do(here...)
	s.batch(s.world, there)
	for _, link := range []string{"mesh0", "lan0", "wan0", "wan1"} {
		s.world.Do(func() {
			ifi, err := net.InterfaceByName(link)
			s.check(err)
			s.taps[link], err = packet.Listen(ifi, packet.Raw, unix.ETH_P_ALL, nil)
			s.check(err)
		})
		t.Cleanup(func() { s.taps[link].Close() })
		go s.record(s.taps[link])
	}
	s.open()
	s.check(s.table.SetPrefixes(s.prefixes("10.9.0.0/16", "0.0.0.0/0")))
	s.await("carrier", func() bool { return strings.Count(s.ip("link show type veth"), "state UP") == 4 })
	return s
}

func (s *site) record(tap *packet.Conn) {
	const ethernetHeader = 14
	for frame := make([]byte, 2048); ; {
		n, _, err := tap.ReadFrom(frame)
		if err != nil && !errors.Is(err, unix.ENETDOWN) {
			return
		}
		if n < ethernetHeader || frame[0] != 2 || frame[4] != 0 {
			continue
		}
		if port, ok := probePort(frame[:n]); ok {
			s.seen <- sighting{port, hops()[frame[5]].name}
		}
	}
}

func (s *site) batch(n *node, commands []string) {
	s.t.Helper()
	cmd := n.Command("ip", s.flag, "-batch", "-")
	cmd.Stdin = strings.NewReader(s.words.Replace(strings.Join(commands, "\n")) + "\n")
	if out, err := cmd.CombinedOutput(); err != nil {
		s.t.Fatalf("%q: %v: %s", commands, err, out)
	}
}

// do runs commands of ip, and has the Table follow them if it asks to.
func (s *site) do(commands ...string) {
	s.t.Helper()
	s.batch(s.node, commands)
	if s.table != nil {
		s.settle()
	}
}

func (s *site) show(what string) string { return s.ip("%s %s", s.flag, s.words.Replace(what)) }

// owned lists the routes and rules that bear the tag, and the proxy entries.
func (s *site) owned() []string {
	lines := slices.Collect(strings.Lines(s.show("route show table all proto 154") + s.show("neighbour show proxy")))
	for line := range strings.Lines(s.show("rule")) {
		if strings.Contains(line, "proto 154") {
			lines = append(lines, line)
		}
	}
	return slices.Sorted(slices.Values(lines))
}

func (s *site) address(text string) netip.Addr { return netip.MustParseAddr(s.words.Replace(text)) }

func (s *site) prefix(text string) netip.Prefix { return netip.MustParsePrefix(s.words.Replace(text)) }

func (s *site) prefixes(texts ...string) (all []netip.Prefix) {
	for _, text := range texts {
		all = append(all, s.prefix(text))
	}
	return all
}

func (s *site) uplink(name, via string) []kernelroute.Uplink {
	var ifi *net.Interface
	var err error
	s.Do(func() { ifi, err = net.InterfaceByName(name) })
	s.check(err)
	return []kernelroute.Uplink{{Default: s.prefix("0.0.0.0/0"), Via: s.address(via), Index: ifi.Index}}
}

func (s *site) setPolicy(p kernelroute.Policy) {
	s.t.Helper()
	s.check(s.table.SetPolicy(p))
}

func (s *site) replace(dst, via string) {
	s.t.Helper()
	s.check(s.table.Replace(s.prefix(dst), s.address(via), s.index()))
}

// bind takes "" for the trap.
func (s *site) bind(from, via string) {
	s.t.Helper()
	var addr netip.Addr
	if via != "" {
		addr = s.address(via)
	}
	s.check(s.table.ReplaceTransit(s.prefix(from), addr, s.index()))
}

// send has a datagram arrive on a link or, if that is "host", sends it from the node.
func (s *site) send(link, src, dst string, port uint16) {
	s.t.Helper()
	if link == "host" {
		s.Do(func() {
			conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(s.address(dst), port)))
			s.check(err)
			defer conn.Close()
			_, err = conn.Write([]byte(probeText))
			s.check(err)
		})
		return
	}
	frame, err := probeFrame(s.address(src), s.address(dst), port)
	s.check(err)
	_, err = s.taps[link].WriteTo(frame, &packet.Addr{HardwareAddr: frame[:6]})
	s.check(err)
}

// expect sends a datagram for each line, of the form "link source > destination: next hop".
// The next hop may be "trap" or "nowhere", and the start may be just "host".
func (s *site) expect(lines ...string) {
	s.t.Helper()
	for _, line := range lines {
		start, rest, _ := strings.Cut(line, " > ")
		link, src, _ := strings.Cut(start, " ")
		dst, want, _ := strings.Cut(rest, ": ")
		s.sent++
		s.send(link, src, dst, s.sent)
		wait := patience
		if want == "nowhere" {
			wait = 100 * time.Millisecond
		}
		if got := s.nextHop(s.address(dst), wait); got != want {
			s.t.Errorf("%s, but it went to: %s\n%s%s", line, got, s.show("rule"), s.show("route show table all type unicast"))
		}
	}
}

func (s *site) nextHop(dst netip.Addr, wait time.Duration) string {
	for timeout := time.After(wait); ; {
		select {
		case seen := <-s.seen:
			if seen.port == s.sent {
				return seen.hop
			}
		case p := <-s.trapped:
			if p.Destination() == dst {
				return "trap"
			}
		case <-timeout:
			return "nowhere"
		}
	}
}

// strays sends transit packets to dst all through a number of changes, and counts those that
// do not go to a mesh neighbour.
func (s *site) strays(dst string, changes int, change func(i int)) (strays, sent int) {
	s.t.Helper()
	done := make(chan struct{})
	go func() {
		defer close(done)
		for i := range changes {
			change(i)
		}
	}()
	for ; ; sent++ {
		select {
		case <-done:
			return strays, sent
		default:
		}
		s.sent++
		s.send("mesh0", "10.9.0.7", dst, s.sent)
		if hop := s.nextHop(s.address(dst), time.Second); hop != "two" && hop != "three" {
			strays++
		}
	}
}

const probeText = "where to?"

func probeFrame(src, dst netip.Addr, port uint16) ([]byte, error) {
	ethernet := &layers.Ethernet{SrcMAC: net.HardwareAddr{2, 0, 0, 0, 2, 0}, DstMAC: net.HardwareAddr{2, 0, 0, 0, 1, 0}}
	var ip interface {
		gopacket.NetworkLayer
		gopacket.SerializableLayer
	}
	if src.Is4() {
		ethernet.EthernetType = layers.EthernetTypeIPv4
		ip = &layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolUDP, SrcIP: src.AsSlice(), DstIP: dst.AsSlice()}
	} else {
		ethernet.EthernetType = layers.EthernetTypeIPv6
		ip = &layers.IPv6{Version: 6, HopLimit: 64, NextHeader: layers.IPProtocolUDP, SrcIP: src.AsSlice(), DstIP: dst.AsSlice()}
	}
	udp, frame := &layers.UDP{SrcPort: 9, DstPort: layers.UDPPort(port)}, gopacket.NewSerializeBuffer()
	err := errors.Join(udp.SetNetworkLayerForChecksum(ip),
		gopacket.SerializeLayers(frame, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}, ethernet, ip, udp, gopacket.Payload(probeText)))
	return frame.Bytes(), err
}

func probePort(frame []byte) (uint16, bool) {
	udp, ok := gopacket.NewPacket(frame, layers.LayerTypeEthernet, gopacket.Lazy).TransportLayer().(*layers.UDP)
	if !ok {
		return 0, false
	}
	return uint16(udp.DstPort), true
}
