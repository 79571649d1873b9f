package e2e

import (
	"fmt"
	"net/netip"
	"regexp"
	"strconv"
	"testing"
	"time"

	"mcrd/internal/testenv"
	"mcrd/test/testbed"
)

const (
	meshRange = "--prefix=" + testbed.Prefix
	lookAfar  = "--prefix=0.0.0.0/0"
)

// uplink joins gateways, through NAT, to a namespace that has every address of 198.51.100.0/24.
func uplink(t *testing.T, gateways ...*testbed.Node) {
	t.Helper()
	world := testenv.Namespace(t)
	world.Run(t, "ip", "route", "add", "local", "198.51.100.0/24", "dev", "lo")
	for i, g := range gateways {
		world.Run(t, "ip", "link", "add", g.Name, "up", "type", "veth", "peer", "name", "uplink", "netns", g.NS.Path())
		world.Run(t, "ip", "addr", "add", fmt.Sprintf("203.0.113.%d/30", 4*i+1), "dev", g.Name)
		g.Run(fmt.Sprintf("ip addr add 203.0.113.%d/30 dev uplink", 4*i+2))
		g.Run("ip link set uplink up")
		g.Run(fmt.Sprintf("ip route add default via 203.0.113.%d metric 1024", 4*i+1))
		g.NS.Run(t, "nft", `table ip nat { chain out { type nat hook postrouting priority srcnat; oifname "uplink" masquerade; }; }`)
	}
}

func afar(i int) netip.Addr { return netip.AddrFrom4([4]byte{198, 51, 100, byte(i)}) }

func TestOneSearchReachesTheWorldAndASecondGatewayTakesOver(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "near-a-client-b-c-far")
	client, near, far := mesh.Node("client"), mesh.Node("near"), mesh.Node("far")
	uplink(t, near, far)
	for _, name := range []string{"client", "a", "b", "c"} {
		mesh.Node(name).Start(meshRange, lookAfar)
	}
	near.Start("--announce=0.0.0.0/0")
	far.Start(meshRange, lookAfar, "--announce=0.0.0.0/0")

	for i := range 200 {
		if _, err := client.Ping(afar(i + 1)); err != nil {
			t.Fatal(err)
		}
	}
	counters := client.Daemon.WholeStatus().Counters
	floods := counters["sent_requests"] - counters["greetings"]
	if floods < 1 || floods > 3 || client.NextHop(afar(1)) != mesh.Node("a").Addr() {
		t.Errorf("%d floods led to %v; want at most 3, and the nearer gateway", floods, client.NextHop(afar(1)))
	}

	const count, interval = 200, 20 * time.Millisecond
	output := make(chan []byte)
	ping := client.NS.Command("ping", "-q", "-c", strconv.Itoa(count), "-i", fmt.Sprint(interval.Seconds()), "-W", "1", afar(7).String())
	go func() {
		out, _ := ping.Output() // it fails when any packet is lost
		output <- out
	}()
	time.Sleep(time.Second)
	mesh.Cut("near-a")
	near.Daemon.Kill()
	match := regexp.MustCompile(`(\d+) received`).FindSubmatch(<-output)
	if match == nil {
		t.Fatal("ping gave no summary")
	}
	received, _ := strconv.Atoi(string(match[1]))
	outage := time.Duration(count-received) * interval
	t.Logf("%d floods for 200 addresses; the gateway's death cost %v", floods, outage)
	if outage > 2*time.Second || client.NextHop(afar(1)) != mesh.Node("b").Addr() {
		t.Errorf("the route leads to %v after %v", client.NextHop(afar(1)), outage)
	}
	client.MustPing(far) // the default route does not hide the mesh
}

func TestLANsReachEachOtherUnlessRefused(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "left-relay-right")
	left, right := mesh.Node("left"), mesh.Node("right")
	const lans = "--prefix=192.168.0.0/16"
	left.Run("ip addr add 192.168.1.1/24 dev lo")
	right.Run("ip addr add 192.168.2.1/24 dev lo")
	left.Start(meshRange, lans, "--announce=192.168.1.0/24")
	mesh.Node("relay").Start(meshRange, lans)
	right.Start(meshRange, lans, "--announce=192.168.2.0/24")
	left.Run("ping -c 1 -W 5 -I 192.168.1.1 192.168.2.1")

	left.Daemon.Stop()
	left.Start(meshRange, lans, "--refuse=192.168.2.0/23")
	if left.NS.Command("ping", "-c", "1", "-W", "1", "192.168.2.1").Run() == nil {
		t.Error("a refused network was reached")
	}
}
