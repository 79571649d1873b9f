package e2e

import (
	"fmt"
	"testing"

	"mcrd/test/testbed"
)

func TestTsharkDecodesEveryMessage(t *testing.T) {
	t.Parallel()
	mesh, endLoad := busyRelay(t, "mcr")
	air := mesh.Capture()

	// A discovery with two replies, tests of the short path, a repair, and a break beyond repair.
	stream := mesh.Node("a").StreamTo(mesh.Node("z"), testbed.NotECT)
	mesh.AwaitPath("a-p-q-z")
	endLoad()
	mesh.AwaitPath("a-busy-z")
	mesh.Link("busy-q")
	mesh.Cut("busy-z a-p")
	mesh.AwaitPath("a-busy-q-z")
	stream.Await(10)
	mesh.Cut("q-z")
	testbed.Eventually(t, func() error {
		if path := mesh.Path("a", "z"); path != "a-?" {
			return fmt.Errorf("the path is still %s", path)
		}
		return nil
	})

	if bad := air.Tshark(`udp.port == 654 && (!aodv || _ws.malformed || _ws.expert.severity >= "warning")`); len(bad) > 0 {
		t.Errorf("tshark finds fault with %q", bad)
	}
	t.Logf("%q", air.Tshark("aodv", "aodv.type", "aodv.ext_type"))
}
