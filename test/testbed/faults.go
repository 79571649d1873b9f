package testbed

import (
	"fmt"
	"os"
	"syscall"

	"mcrd/test/testenv"
)

// ReplugMonitor makes the radio a new monitor, after a test has deleted the old one.
func (r *Radio) ReplugMonitor() {
	r.node.t.Helper()
	r.Monitor = newMonitor(r)
}

// Freeze stops the daemon in its tracks, as a hung machine would, until thaw is called.
func (d *Daemon) Freeze() (thaw func()) {
	d.t.Helper()
	testenv.Must(d.t, d.cmd.Process.Signal(syscall.SIGSTOP))
	thaw = func() { _ = d.cmd.Process.Signal(syscall.SIGCONT) } // it may have been killed since
	d.t.Cleanup(thaw)
	return thaw
}

// OpenFiles returns how many descriptors the daemon holds.
func (d *Daemon) OpenFiles() int {
	d.t.Helper()
	files, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", d.cmd.Process.Pid))
	testenv.Must(d.t, err)
	return len(files)
}
