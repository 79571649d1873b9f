package e2e

import (
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/ipv4"

	"mcrd/pkg/aodv"
	"mcrd/test/testbed"
)

// privateFile writes one of a node's files and returns its path.
func privateFile(t testing.TB, node *testbed.Node, name, text string) string {
	t.Helper()
	if err := os.WriteFile(node.File(name), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return node.File(name)
}

// keyFlag gives a node a key file, and returns the flag that names it.
func keyFlag(t testing.TB, node *testbed.Node, keys string) string {
	t.Helper()
	return "--key-file=" + privateFile(t, node, "key", keys)
}

// expectRefusal waits for a count of refusals, and requires that the core has been given nothing.
func expectRefusal(t *testing.T, node *testbed.Node, cause string, count uint64) {
	t.Helper()
	testbed.Eventually(t, func() error {
		status := node.Daemon.WholeStatus()
		if len(status.Routes)+len(status.Neighbours) > 0 || status.Counters["auth_accepted"] > 0 {
			t.Fatalf("%s took a message: routes %v, neighbours %v", node.Name, status.Routes, status.Neighbours)
		}
		if got := status.Counters["auth_refused_"+cause]; got < count {
			return fmt.Errorf("%s refused %d as %s, want %d", node.Name, got, cause, count)
		}
		return nil
	})
}

func TestNodeWithWrongKeyOrNoneChangesNoRoute(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "wrong-member-none")
	member, wrong, none := mesh.Node("member"), mesh.Node("wrong"), mesh.Node("none")
	member.Start(keyFlag(t, member, member.Mcrd("keygen")))
	wrong.Start(keyFlag(t, wrong, wrong.Mcrd("keygen")))
	none.Start()
	before := member.KernelState()

	wrong.StreamTo(member, testbed.NotECT)
	none.StreamTo(member, testbed.NotECT)

	expectRefusal(t, member, "bad_mac", 2)
	expectRefusal(t, member, "unsigned", 2)
	expectKernelState(t, member, before)
	for node, want := range map[*testbed.Node]int{none: 1, member: 0} {
		if got := strings.Count(node.Daemon.Log(), "no key, so"); got != want {
			t.Errorf("%s warned %d times of having no key, want %d", node.Name, got, want)
		}
	}
}

// recordRequest returns the request with which a finds b, and a way to send bytes as a sent it.
func recordRequest(t *testing.T, a, b, ear *testbed.Node) (request []byte, resend func([]byte)) {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	open := func(node *testbed.Node, port int) (conn *ipv4.PacketConn) {
		node.NS.Do(func() {
			udp, err := net.ListenUDP("udp4", &net.UDPAddr{Port: port})
			check(err)
			t.Cleanup(func() { udp.Close() })
			conn = ipv4.NewPacketConn(udp)
		})
		return conn
	}
	listener, sender := open(ear, aodv.Port), open(a, 0)
	check(listener.SetControlMessage(ipv4.FlagTTL, true))
	check(listener.SetReadDeadline(time.Now().Add(testbed.Patience)))
	a.MustPing(b)
	request = make([]byte, 1500)
	length, header, _, err := listener.ReadFrom(request)
	check(err)
	check(sender.SetTTL(header.TTL))

	var radio *net.Interface
	a.NS.Do(func() { radio, err = net.InterfaceByName(a.Radios[0].Name) })
	check(err)
	return request[:length], func(payload []byte) {
		_, err := sender.WriteTo(payload, &ipv4.ControlMessage{IfIndex: radio.Index}, &net.UDPAddr{IP: net.IPv4bcast, Port: aodv.Port})
		check(err)
	}
}

func TestReplayedOrAlteredMessageChangesNoRoute(t *testing.T) {
	t.Parallel()
	const noGreetings = "--set=greetings=0" // which each restart would bring, and b rightly accept
	mesh := testbed.New(t, "ear-a-b")
	a, b := mesh.Node("a"), mesh.Node("b")
	key := a.Mcrd("keygen")
	a.Start(keyFlag(t, a, key), noGreetings)
	b.Start(keyFlag(t, b, key), noGreetings)
	request, resend := recordRequest(t, a, b, mesh.Node("ear"))

	resend(request)
	testbed.Eventually(t, func() error {
		if got := b.Daemon.WholeStatus().Counters["auth_refused_replayed"]; got != 1 {
			return fmt.Errorf("b refused %d replays, want 1", got)
		}
		return nil
	})
	if entry := b.Run("ip neighbour show to " + a.Addr().String()); !strings.Contains(entry, a.Radios[0].MAC.String()) {
		t.Errorf("after a replay by another station, b's neighbour entry for a is %q", entry)
	}

	// Once a has no route it sends nothing of its own that b would rightly accept.
	testbed.Eventually(t, func() error {
		if routes := a.Daemon.WholeStatus().Routes; len(routes) > 0 {
			return fmt.Errorf("a still has the routes %v", routes)
		}
		return nil
	})
	// A restart empties the core's own memory of requests, so only the guard stands in the way.
	b.Daemon.Kill()
	b.Start(keyFlag(t, b, key), noGreetings)
	resend(request)
	expectRefusal(t, b, "stale", 1)

	const originatorSequence = 20
	altered := slices.Clone(request)
	altered[originatorSequence] ^= 1
	resend(altered)
	expectRefusal(t, b, "bad_mac", 1)

	a.Daemon.Kill()
	a.Start(keyFlag(t, a, key), noGreetings)
	b.Daemon.Kill()
	b.Start(keyFlag(t, b, key), noGreetings)
	resend(request)
	expectRefusal(t, b, "stale", 1)

	// Without a key, the same bytes do make a route.
	b.Daemon.Kill()
	b.Start(noGreetings)
	resend(request)
	mesh.AwaitPath("b-a")
}

func TestKeysRotateAcrossChainWithoutLoss(t *testing.T) {
	t.Parallel()
	for name, channel := range map[string]testbed.Channel{"IPv4": {Links: "a-b-c-d-e"}, "IPv6": channel6("a-b-c-d-e")} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			rotateUnderPing(t, testbed.Build(t, channel))
		})
	}
}

func rotateUnderPing(t *testing.T, mesh *testbed.Mesh) {
	t.Helper()
	a, e := mesh.Node("a"), mesh.Node("e")
	nodes := []*testbed.Node{mesh.Node("c"), a, mesh.Node("d"), e, mesh.Node("b")}
	old, next := a.Mcrd("keygen"), a.Mcrd("keygen")
	for _, node := range nodes {
		node.Start(keyFlag(t, node, old))
	}
	air := mesh.Capture()
	a.MustPing(e)
	// A greeting that comes while a daemon starts was sealed before its guard began, and so is stale.
	staleAtStart := map[*testbed.Node]uint64{}
	for _, node := range nodes {
		counters := node.Daemon.WholeStatus().Counters
		if counters["auth_challenges"] == 0 {
			t.Fatalf("%s routed without a challenge", node.Name)
		}
		staleAtStart[node] = counters["auth_refused_stale"]
	}

	const pings = 300
	var report strings.Builder
	ping := a.NS.Command("ping", "-nq", "-i", "0.02", "-c", fmt.Sprint(pings), e.Addr().String())
	ping.Env, ping.Stdout = append(ping.Environ(), "LC_ALL=C"), &report
	if err := ping.Start(); err != nil {
		t.Fatal(err)
	}
	stream := e.StreamTo(a, testbed.NotECT) // it lasts as long as the rotation, however slow that is
	for _, keys := range []string{old + next, next} {
		for _, node := range nodes {
			keyFlag(t, node, keys)
			node.Mcrd("reload", "--socket", node.File("sock"))
			stream.Await(40)
		}
	}
	if err := ping.Wait(); err != nil || !strings.Contains(report.String(), fmt.Sprintf(" %d received", pings)) {
		t.Errorf("ping: %v\n%s", err, &report)
	}
	if lost := stream.Stop(); len(lost) > 0 {
		t.Errorf("the stream lost packets %v", lost)
	}
	for _, node := range nodes {
		status := node.Daemon.WholeStatus()
		if len(status.Keys) != 1 || !strings.Contains(next, status.Keys[0]) || status.Counters["auth_accepted"] == 0 {
			t.Errorf("%s has the keys %v and the counters %v", node.Name, status.Keys, status.Counters)
		}
		status.Counters["auth_refused_stale"] -= staleAtStart[node]
		for name, count := range status.Counters {
			if strings.HasPrefix(name, "auth_refused") && count > 0 {
				t.Errorf("%s counts %d %s", node.Name, count, name)
			}
		}
	}
	if bad := air.Tshark(`udp.port == 654 && (!aodv || _ws.malformed || _ws.expert.severity >= "warning")`); len(bad) > 0 {
		t.Errorf("tshark finds fault with %q", bad)
	}
}

// BenchmarkKeyedFirstReply times the first ping over four hops, on twin meshes with a key and without.
func BenchmarkKeyedFirstReply(b *testing.B) {
	trials := map[string][]float64{}
	for b.Loop() {
		for _, name := range []string{"plain", "keyed"} {
			mesh := testbed.New(b, chain)
			a := mesh.Node("a")
			flag := "--key-file=none"
			if name == "keyed" {
				flag = keyFlag(b, a, a.Mcrd("keygen"))
			}
			mesh.Start(flag)
			trials[name] = append(trials[name], milliseconds(a.MustPing(mesh.Node("e"))))
			trials[name+"-size"] = append(trials[name+"-size"], float64(mesh.Node("c").Daemon.ResidentBytes())/1e6)
			mesh.Stop()
		}
	}
	for _, name := range []string{"plain", "keyed"} {
		report(b, name+"-ms", trials[name])
		report(b, name+"-MB", trials[name+"-size"])
	}
}
