package e2e

import (
	"os"
	"testing"

	"mcrd/test/testbed"
)

// noProbes leaves a daemon with only transmit status to find a break by.
const noProbes = "--set=probe_interval=0s"

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

// forEachProtocol runs a test in parallel under each protocol, and hands it the flag that chooses it.
func forEachProtocol(t *testing.T, test func(t *testing.T, protocol string)) {
	t.Helper()
	for _, name := range []string{"aodv", "mcr"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, "--protocol="+name)
		})
	}
}
