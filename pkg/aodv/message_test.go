package aodv

import (
	"encoding/hex"
	"net/netip"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"mcrd/test/testenv"
)

func diffMessages(want, got message) string {
	return cmp.Diff(want, got, cmp.AllowUnexported(message{}, lostRoute{}, stamp{}, heardNode{}, binding{}, origin{}), cmpopts.EquateEmpty(), cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{}))
}

func samples(a, b netip.Addr) []message {
	long := slices.Repeat([]netip.Addr{a, b}, 50)
	networks := slices.Repeat([]netip.Prefix{single(a), netip.PrefixFrom(b, 8).Masked()}, 32)
	return []message{
		{kind: kindAck},
		{kind: kindError, noDelete: true, lost: []lostRoute{{a, 7}, {b, 0}}},
		{kind: kindRequest, gratuitous: true, hops: 3, id: 9, dst: a, orig: b, origSeq: 4},
		{
			kind: kindRequest, destinationOnly: true, dst: a, dstSeq: 2, orig: b, origSeq: 4, purpose: forTest,
			metric: 2, cost: 0.5, limit: 0.25, path: long, ahead: long[:2], rejoin: long[:1],
		},
		{
			kind: kindReply, ackWanted: true, hops: 1, dst: a, dstSeq: 2, orig: b, origSeq: 8, lifetime: 6 * time.Second,
			secondhand: true, metric: 1, shorter: long[:3],
		},
		{kind: kindError, lost: []lostRoute{{a, 7}, {boundKey(b), 3}}},
		{kind: kindRequest, dst: a, orig: b, penalty: backupPenalty, penaltyLimit: 9, binding: binding{gateway: a, seq: 3, sources: networks[:2]}},
		{kind: kindReply, dst: a, orig: b, origin: origin{a, 16}, networks: networks, binding: binding{gateway: b, preference: 200}},
		{kind: kindAck, stamp: stamp{form: onUnicast, broadcasts: 200, delivery: 31, serial: 5}},
		{kind: kindRequest, dst: a, orig: b, lastTry: true, overFaulty: true, retry: true, stamp: stamp{form: onBroadcast}},
		{kind: kindReply, dst: a, orig: b, losses: 2.5, stamp: stamp{form: onUnicast, repeated: true, serial: 255}},
		{
			kind: kindRequest, dst: a, orig: a, heard: slices.Repeat([]heardNode{{a, 1}, {b, 255}}, 30),
			stamp: stamp{form: onBroadcast, broadcasts: 20, greetings: 19, solicits: true},
		},
	}
}

func TestMessagesSurviveTheWire(t *testing.T) {
	for _, pair := range [][2]string{{"10.0.0.1", "10.0.0.2"}, {"fd00::1", "fd00::2"}} {
		a := netip.MustParseAddr(pair[0])
		for _, want := range samples(a, netip.MustParseAddr(pair[1])) {
			var got message
			if err := got.decode(want.encode(), a.Is4()); err != nil {
				t.Fatal(err)
			}
			if diff := diffMessages(want, got); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
		}
	}
}

func TestBadMessagesNameTheirFault(t *testing.T) {
	const reply = "02000000" + "0a000001" + "00000001" + "0a000002" + "00000bb8"
	for payload, want := range map[string]string{
		"":                         "cut short",
		"0900":                     "unknown message type 9",
		reply[:30]:                 "cut short",
		"030000020a00000100000001": "cut short",
		reply + "42":               "cut short",
		reply + "42030a0000":       "extension 66 is cut short",
		reply + "4c00":             "extension 76 is cut short",
		reply + "4e040a000001":     "extension 78 is cut short",
		reply + "800100":           "may not be skipped",
		reply + "4105027fc00000":   "NaN is not a cost",
		reply + "410502bf800000":   "-1 is not a cost",
		reply + strings.Repeat("42fc"+strings.Repeat("0a000001", 63), 5): "more than 255 addresses",
	} {
		b, err := hex.DecodeString(payload)
		if err != nil {
			t.Fatal(err)
		}
		if err := new(message).decode(b, true); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s: got %v, want %q", payload, err, want)
		}
	}
}

// None of these messages is of this codec's making: those of testdata are laid out from the RFC,
// and those from outside are ns-3's. tshark finds them, and is the judge of their fields.
func TestAnotherImplementationsMessagesDecode(t *testing.T) {
	testenv.Tool(t, "tshark")
	seen := map[kind]int{}
	for _, file := range append(testenv.OutsideCaptures(t, "*aodv*"), testenv.Data(t, "captures", "aodv.pcap")) {
		out, err := exec.Command("tshark", "-r", file, "-Y", "aodv && !icmp", "-T", "fields",
			"-e", "udp.payload", "-e", "aodv.type", "-e", "aodv.hopcount", "-e", "aodv.dest_ip", "-e", "aodv.orig_ip",
			"-e", "aodv.unreach_dest_ip").Output()
		if err != nil {
			t.Fatalf("tshark on %s: %v", file, err)
		}
		for line := range strings.Lines(string(out)) {
			want := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
			payload, _ := hex.DecodeString(want[0])
			var m message
			if err := m.decode(payload, true); err != nil {
				t.Fatalf("%s: %s: %v", file, want[0], err)
			}
			seen[m.kind]++
			if got := fieldsOf(&m); !slices.Equal(got, want[1:]) {
				t.Errorf("%s: decoded %q, tshark has %q", file, got, want[1:])
			}
		}
	}
	if len(seen) != 4 {
		t.Errorf("messages by type: %v, want all four", seen)
	}
	t.Logf("messages by type: %v", seen)
}

func fieldsOf(m *message) []string {
	var lost []string
	for _, l := range m.lost {
		lost = append(lost, l.dst.String())
	}
	fields := []string{strconv.Itoa(int(m.kind)), "", "", "", strings.Join(lost, ",")}
	if m.dst.IsValid() {
		fields[1], fields[2], fields[3] = strconv.Itoa(m.hops), m.dst.String(), m.orig.String()
	}
	return fields
}

func FuzzDecode(f *testing.F) {
	for _, m := range samples(absent(1), absent(2)) {
		f.Add(m.encode(), true)
	}
	f.Fuzz(func(t *testing.T, payload []byte, ipv4 bool) {
		var m, again message
		if m.decode(payload, ipv4) != nil {
			return
		}
		canonical := m.encode()
		if err := again.decode(canonical, ipv4); err != nil || !slices.Equal(again.encode(), canonical) {
			t.Errorf("%x was encoded as %x, which does not read back: %v", payload, canonical, err)
		}
	})
}

// FuzzReceive gives a relay in a running flow two arbitrary messages from its neighbours.
func FuzzReceive(f *testing.F) {
	for _, m := range samples(netip.MustParseAddr("10.0.0.4"), netip.MustParseAddr("10.0.0.1")) {
		f.Add(m.encode(), m.encode())
	}
	// The first reply claims a lifetime of 35 minutes, which the node must cut short.
	f.Add([]byte("\x02@\x00\x01\n\x00\x00\x01\x00\x00\x00\x02\n\x00\x00\x01\x00 \x00\x00\x00\x04\x00\x00\x00\b@\x01\x80A\x05\x01\x00\x00\x00\x00D\f\n\x00\x00\x04\n\x00\x00\x01\n\x00\x00\x04"),
		[]byte("\x02@\x00\x01\n\x00\x00\x01\x00\x00\x00\x02\n\x00\x00\x01\x00\x00\x17pG\x04\x00\x00\x00\b@\x01\x80A\x05\x01\x00\x00\x00\x00D\f\n\x00\x00\x04\n\x00\x00\x01\n\x00\x00\x04\x00\x00\x01\n\x00\x00\x04"))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		m := newMesh(t, preset("mcr"), "S-A-B-D")
		m.pingD("S", time.Second)
		m.run(500 * ms)
		m.link("S-A-B", false) // a lie can make a loop; the question is what it does to A
		a := m.at("A")
		m.at("S").crash()
		m.at("B").crash()
		_ = a.node.Receive(m.now, Datagram{Hop{Addr: m.at("S").addr}, 8, first})
		_ = a.node.Receive(m.now, Datagram{Hop{Addr: m.at("B").addr}, 8, second})
		m.run(longestLifetime + 10*time.Second) // a timer may run a little past the route that it serves
		if _, pending := a.node.Deadline(); pending || len(a.kernel) > 0 {
			t.Errorf("A never came to rest: timer %v, routes %v", pending, a.kernel)
		}
	})
}
