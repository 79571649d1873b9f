package daemon

import (
	"fmt"
	"os"
	"reflect"
	"strings"

	"golang.org/x/sys/unix"
)

// unmapCode lets go of the pages of the program's code. Start-up touches code all over the
// binary, the simulator's too, and an idle node runs little of it. What it needs comes back
// from the page cache. Any failure only leaves the pages where they are.
func unmapCode() {
	maps, _ := os.ReadFile("/proc/self/maps")
	here := reflect.ValueOf(unmapCode).Pointer()
	for line := range strings.Lines(string(maps)) {
		var start, end, offset, inode uint64
		var mode, device string
		_, err := fmt.Sscanf(line, "%x-%x %s %x %s %d", &start, &end, &mode, &offset, &device, &inode)
		// Code that no file backs, as in a packed binary, could not come back.
		if err == nil && mode == "r-xp" && inode != 0 && start <= uint64(here) && uint64(here) < end {
			_, _, _ = unix.Syscall(unix.SYS_MADVISE, uintptr(start), uintptr(end-start), unix.MADV_DONTNEED)
		}
	}
}
