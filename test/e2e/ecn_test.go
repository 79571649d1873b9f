package e2e

import (
	"fmt"
	"slices"
	"testing"

	"mcrd/test/testbed"
)

func countECN(arrivals []testbed.Arrival, ecn testbed.ECN) int {
	return len(slices.DeleteFunc(slices.Clone(arrivals), func(a testbed.Arrival) bool { return a.ECN != ecn }))
}

func awaitMarks(t *testing.T, stream *testbed.Stream) {
	t.Helper()
	testbed.Eventually(t, func() error {
		if marks := countECN(stream.Arrivals(), testbed.CE); marks < 20 {
			return fmt.Errorf("%d packets arrived marked, want 20", marks)
		}
		return nil
	})
}

func TestCongestedRelayMarksOnlyCapablePackets(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-relay-z")
	mesh.Start("--protocol=mcr")
	a, relay, z := mesh.Node("a"), mesh.Node("relay"), mesh.Node("z")
	air := mesh.Capture()
	plain, ect0, ect1 := a.StreamTo(z, testbed.NotECT), a.StreamTo(z, testbed.ECT0), a.StreamTo(z, testbed.ECT1)

	endLoad := relay.Monitor().Congest(0.5)
	relay.Daemon.AwaitBusy(0.5)
	ect0.Await(50)
	if marks := countECN(ect0.Arrivals(), testbed.CE); marks > 0 {
		t.Errorf("%d packets were marked below the threshold of 60%%", marks)
	}

	endLoad()
	relay.Monitor().Congest(0.9)
	awaitMarks(t, ect0)
	awaitMarks(t, ect1)

	expectNoLoss(t, []*testbed.Stream{plain, ect0, ect1})
	if arrivals := plain.Arrivals(); countECN(arrivals, testbed.NotECT) != len(arrivals) {
		t.Error("the relay changed the ECN field of packets that are not ECN-capable")
	}
	const good = "1\t1"
	checksums := air.Tshark("ip.dsfield.ecn == 3", "ip.checksum.status", "udp.checksum.status")
	if got := slices.Compact(checksums); !slices.Equal(got, []string{good}) {
		t.Errorf("the IP and UDP checksums of marked packets have the statuses %q, want only %q", got, good)
	}
}

func TestMarksSlowCubicSender(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-relay-z")
	mesh.Start("--protocol=mcr")
	a, relay, z := mesh.Node("a"), mesh.Node("relay"), mesh.Node("z")

	// A transfer without ECN shares the relay's queue, which never overflows. It is the yardstick,
	// so the speed of the machine drops out.
	relay.Run("tc qdisc add dev wlan0 root tbf rate 16mbit burst 16k limit 1m")
	capable, plain := a.TransferTo(z, true), a.TransferTo(z, false)
	relativeRate := func() float64 {
		plain.Await(500_000) // lets the windows settle
		capableBefore, plainBefore := capable.Received(), plain.Received()
		plain.Await(1_500_000)
		return float64(capable.Received()-capableBefore) / float64(plain.Received()-plainBefore)
	}

	quiet := relativeRate()
	relay.Monitor().Congest(0.9)
	relay.Daemon.AwaitBusy(0.9)
	congested := relativeRate()

	t.Logf("the ECN sender's rate against the other's: %.2f when quiet, %.2f when congested", quiet, congested)
	if congested > quiet/2 || congested == 0 {
		t.Error("want it to fall by at least half, and not to stop")
	}
	if info := capable.Info(); info.Delivered_ce == 0 {
		t.Error("the sender was told of no marks")
	}
}

func TestPacketsPassAfterMarkingDaemonIsKilled(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-relay-z")
	a, relay, z := mesh.Node("a"), mesh.Node("relay"), mesh.Node("z")
	mesh.Start("--protocol=mcr")
	relay.Monitor().Congest(0.9)
	stream := a.StreamTo(z, testbed.ECT0)
	awaitMarks(t, stream)

	relay.Daemon.Kill()

	const count = 400 // long enough for its neighbours' probes to go unanswered several times
	after := stream.Await(count)
	if span := after[count-1].Number - after[0].Number + 1; span != count {
		t.Errorf("%d of %d packets passed", count, span)
	}
	if marks := countECN(after, testbed.CE); marks > 0 {
		t.Errorf("%d packets were marked with no daemon", marks)
	}
}
