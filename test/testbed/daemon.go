package testbed

import (
	"encoding/json"
	"fmt"
	"math"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"mcrd/internal/control"
	"mcrd/test/testenv"
)

// A Daemon is one run of "mcrd run". The test fails if it exits unasked, and shows its log and
// status on any failure.
type Daemon struct {
	t       testing.TB
	node    *Node
	cmd     *exec.Cmd
	socket  string
	logPath string
	exited  chan struct{}
	ended   bool // by Stop or Kill
}

// Status is the part of "mcrd status --json" that the command contract fixes.
type Status struct {
	Busy   *float64 `json:"busy"`
	Routes []Route  `json:"routes"`
}

// A Route is one entry of a Status.
type Route struct {
	Destination string     `json:"destination"`
	NextHop     netip.Addr `json:"next_hop"`
	Hops        int        `json:"hops"`
}

// File returns the path of a file in the node's own directory, which lasts through restarts.
func (n *Node) File(name string) string {
	if n.dir == "" {
		n.dir = n.t.TempDir()
	}
	return filepath.Join(n.dir, name)
}

// Start runs the daemon on all the node's radios, with further flags, and waits until it answers.
// Its state directory is File("state").
func (n *Node) Start(flags ...string) *Daemon {
	n.t.Helper()
	d := &Daemon{t: n.t, node: n, socket: n.File("sock"), exited: make(chan struct{})}
	args := []string{"run", "--socket", d.socket, "--state-dir", n.File("state")}
	for _, radio := range n.Radios {
		args = append(args, "--interface", radio.Name)
		if radio.Monitor != nil {
			args = append(args, "--monitor", radio.Monitor.Name)
		}
	}
	log, err := os.CreateTemp(n.dir, "log")
	testenv.Must(n.t, err)
	defer log.Close()
	d.logPath = log.Name()

	d.cmd = n.McrdCommand(slices.Concat(args, flags)...)
	d.cmd.Stdout, d.cmd.Stderr = log, log
	testenv.Must(n.t, d.cmd.Start())
	go func() {
		_ = d.cmd.Wait() // The outcome is read from ProcessState.
		close(d.exited)
	}()
	n.t.Cleanup(d.finish)

	Eventually(n.t, func() error {
		if !d.running() {
			n.t.Fatalf("the daemon on %s did not start", n.Name)
		}
		_, err := control.GetStatus(n.t.Context(), d.socket)
		return err
	})
	n.Daemon = d
	return d
}

func (d *Daemon) running() bool {
	select {
	case <-d.exited:
		return false
	default:
		return true
	}
}

func (d *Daemon) finish() {
	if d.t.Failed() && d.running() {
		status, _ := d.query() // A failure shows in the text.
		d.t.Logf("status of %s:\n%s", d.node.Name, status)
	}
	if !d.ended {
		d.Stop()
	}
	if d.t.Failed() {
		d.t.Logf("log of %s (%v):\n%s", d.node.Name, d.node.Addr(), d.Log())
	}
}

// Stop sends SIGTERM and waits for the daemon to exit, which it must do with status 0.
func (d *Daemon) Stop() {
	d.t.Helper()
	if d.end(syscall.SIGTERM) && !d.cmd.ProcessState.Success() {
		d.t.Errorf("the daemon on %s ended with %v after SIGTERM", d.node.Name, d.cmd.ProcessState)
	}
}

// Kill sends SIGKILL and waits for the daemon to be gone.
func (d *Daemon) Kill() {
	d.t.Helper()
	d.end(syscall.SIGKILL)
}

func (d *Daemon) end(signal syscall.Signal) (ok bool) {
	d.t.Helper()
	d.ended = true
	if err := d.cmd.Process.Signal(signal); err != nil {
		d.t.Errorf("the daemon on %s had already exited: %v", d.node.Name, err)
		return false
	}
	select {
	case <-d.exited:
		return true
	case <-time.After(Patience):
		d.t.Errorf("the daemon on %s still runs %v after signal %d", d.node.Name, Patience, signal)
		return false
	}
}

// Log returns what the daemon has written so far.
func (d *Daemon) Log() string {
	d.t.Helper()
	text, err := os.ReadFile(d.logPath)
	testenv.Must(d.t, err)
	return string(text)
}

func (d *Daemon) query(flags ...string) ([]byte, error) {
	args := append([]string{"status", "--socket", d.socket}, flags...)
	out, err := d.node.McrdCommand(args...).CombinedOutput()
	if err != nil {
		err = fmt.Errorf("mcrd status on %s: %w: %s", d.node.Name, err, out)
	}
	return out, err
}

// StatusText returns what "mcrd status" prints with the given flags.
func (d *Daemon) StatusText(flags ...string) string {
	d.t.Helper()
	out, err := d.query(flags...)
	testenv.Must(d.t, err)
	return string(out)
}

// Status returns what "mcrd status --json" reports.
func (d *Daemon) Status() Status {
	d.t.Helper()
	var status Status
	testenv.Must(d.t, json.Unmarshal([]byte(d.StatusText("--json")), &status))
	return status
}

// WholeStatus asks the daemon's socket for all of its status. Use it to poll: a process for each
// question would take the processors from the daemons of the tests that run alongside.
func (d *Daemon) WholeStatus() control.Status {
	d.t.Helper()
	status, err := control.GetStatus(d.t.Context(), d.socket)
	testenv.Must(d.t, err)
	return status
}

// AwaitBusy waits until the daemon reports a load within 0.05 of the given one.
func (d *Daemon) AwaitBusy(want float64) {
	d.t.Helper()
	Eventually(d.t, func() error {
		switch busy := d.WholeStatus().Busy; {
		case busy == nil:
			return fmt.Errorf("the load at %s is unknown, want %.2f", d.node.Name, want)
		case math.Abs(*busy-want) > 0.05:
			return fmt.Errorf("the load at %s is %.2f, want %.2f", d.node.Name, *busy, want)
		}
		return nil
	})
}

// ResidentBytes returns the daemon's resident set size, which includes the binary's own pages.
func (d *Daemon) ResidentBytes() int {
	d.t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", d.cmd.Process.Pid))
	testenv.Must(d.t, err)
	_, field, _ := strings.Cut(string(status), "VmRSS:")
	var kibibytes int
	_, err = fmt.Sscan(field, &kibibytes)
	testenv.Must(d.t, err)
	return kibibytes * 1024
}

// CPUTime returns how much processor time the daemon has had.
func (d *Daemon) CPUTime() time.Duration {
	d.t.Helper()
	var used unix.Timespec
	testenv.Must(d.t, unix.ClockGettime(int32(^d.cmd.Process.Pid<<3|2), &used)) // as clock_getcpuclockid(3) numbers it
	return time.Duration(used.Nano())
}
