package testbed

import (
	"os"
	"strconv"
	"strings"
	"testing"
)

// ForbidOverflow fails the test if, before it ends, the kernel loses packets to a limit that all
// namespaces share. A large mesh can reach those, and the testbed leaves the machine's settings alone.
func ForbidOverflow(t testing.TB) {
	t.Helper()
	const dropped, tableFulls = 1, 12 // columns
	for _, limit := range []struct {
		file   string
		column int
		sysctl string
	}{
		{"/proc/net/softnet_stat", dropped, "net.core.netdev_max_backlog"},
		{"/proc/net/stat/arp_cache", tableFulls, "net.ipv4.neigh.default.gc_thresh3"},
		{"/proc/net/stat/ndisc_cache", tableFulls, "net.ipv6.neigh.default.gc_thresh3"},
	} {
		before := sumColumn(limit.file, limit.column)
		t.Cleanup(func() {
			if lost := sumColumn(limit.file, limit.column) - before; lost > 0 {
				t.Errorf("the kernel lost %d packets that the links would have delivered; raise the sysctl %s", lost, limit.sysctl)
			}
		})
	}
}

// sumColumn adds up the hexadecimal counts of each processor. A container may lack the file.
func sumColumn(file string, column int) (sum uint64) {
	text, _ := os.ReadFile(file)
	for line := range strings.Lines(string(text)) {
		if fields := strings.Fields(line); column < len(fields) {
			count, _ := strconv.ParseUint(fields[column], 16, 64) // a heading counts as 0
			sum += count
		}
	}
	return sum
}
