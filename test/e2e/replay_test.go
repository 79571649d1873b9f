package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/gopacket/pcapgo"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

func TestLiveReplayGivesLoadOfFile(t *testing.T) {
	t.Parallel()
	// The window outlasts each capture and the wait after it, so the load is the total over it.
	const window = time.Minute
	// These files have TSFT. Without it the load rests on arrival times, which a replay cannot keep
	// to the microsecond.
	paths := []string{testenv.Data(t, "captures", "tsft.pcap"), testenv.Data(t, "captures", "batched-tsft-wraps.pcap")}
	for _, path := range append(paths, testenv.OutsideCaptures(t, "bigendian-ht-rts-cts.pcap")...) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			mesh := testbed.New(t, "nav airtime")
			var totals map[string]json.RawMessage
			if err := json.Unmarshal([]byte(mesh.Node("nav").Mcrd("nav", "--json", path)), &totals); err != nil {
				t.Fatal(err)
			}
			sources := []*testbed.Node{mesh.Node("nav"), mesh.Node("airtime")}
			for _, node := range sources {
				node.Start("--load-source", node.Name, "--load-window", window.String())
			}

			replay(t, path, sources)

			for _, node := range sources {
				var microseconds float64
				if err := json.Unmarshal(totals[node.Name+"_us"], &microseconds); err != nil {
					t.Fatal(err)
				}
				expectLoad(t, node, microseconds/float64(window.Microseconds()))
			}
		})
	}
}

func expectLoad(t *testing.T, node *testbed.Node, want float64) {
	t.Helper()
	testbed.Eventually(t, func() error {
		busy := node.Daemon.WholeStatus().Busy
		if busy == nil {
			return fmt.Errorf("the load at %s is unknown, want %.6f", node.Name, want)
		}
		if math.Abs(*busy-want) > 0.03*want {
			return fmt.Errorf("the load at %s is %.6f, want %.6f within 3%%", node.Name, *busy, want)
		}
		t.Logf("%s: %.6f live, %.6f from the file", node.Name, *busy, want)
		return nil
	})
}

// replay plays a radiotap capture on the nodes' monitors at its own pace.
func replay(t *testing.T, path string, nodes []*testbed.Node) {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	reader, err := pcapgo.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	var first time.Time
	for start := time.Now(); ; {
		frame, info, err := reader.ReadPacketData()
		if errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			t.Fatal(err)
		}
		if first.IsZero() {
			first = info.Timestamp
		}
		time.Sleep(time.Until(start.Add(info.Timestamp.Sub(first))))
		for _, node := range nodes {
			node.Monitor().Hear(frame)
		}
	}
}
