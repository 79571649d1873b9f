package e2e

import (
	"fmt"
	"testing"
	"time"

	"mcrd/test/testbed"
)

// silence is longer than the period of any timer that runs while routes are in use.
const silence = 5 * time.Second

func TestIdleNodesSendNothing(t *testing.T) {
	t.Parallel()
	forEachProtocol(t, func(t *testing.T, protocol string) {
		mesh := testbed.New(t, "a-b-c")
		air := mesh.Capture()
		mesh.Start(protocol)
		mesh.Node("b").Monitor().Congest(0.7)

		time.Sleep(silence)
		if air.Len() > 0 {
			t.Fatalf("before any traffic, the nodes sent %q", air.Tshark("frame"))
		}

		mesh.Node("a").MustPing(mesh.Node("c"))
		if air.Len() == 0 {
			t.Fatal("the capture missed a discovery")
		}
		testbed.Eventually(t, func() error {
			for _, name := range []string{"a", "b", "c"} {
				if routes := mesh.Node(name).Daemon.WholeStatus().Routes; len(routes) > 0 {
					return fmt.Errorf("%s still has the routes %v", name, routes)
				}
			}
			return nil
		})

		air = mesh.Capture()
		time.Sleep(silence)
		// The kernel checks its ARP entries once more, some seconds after their last use.
		if sent := air.Tshark("!arp"); len(sent) > 0 {
			t.Errorf("after their routes expired, the nodes sent %q", sent)
		}
	})
}

func TestDefaultNodesGreetAndThenSendNothing(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-b-c")
	mesh.Start()
	mesh.AwaitQuiet()
	air := mesh.Capture()
	time.Sleep(silence)
	if air.Len() > 0 {
		t.Errorf("after their greetings, the nodes sent %q", air.Tshark("frame"))
	}
	for _, node := range mesh.Nodes() {
		// A neighbour that starts later prolongs the run.
		if count := node.Daemon.WholeStatus().Counters["greetings"]; count < 24 || count > 3*24 {
			t.Errorf("%s sent %d greetings, want 24 for its own start and at most as many for each neighbour's", node.Name, count)
		}
	}
}
