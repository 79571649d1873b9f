package soak

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"mcrd/internal/control"
	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// A process is one run of a daemon. Unlike a testbed.Daemon it can be asked for its goroutines,
// and it shows its log only if it is at fault, since a run has hundreds.
type process struct {
	t       *testing.T
	name    string
	cmd     *exec.Cmd
	logPath string
	exited  chan struct{}
}

// start runs a daemon with the default preset, and waits until it answers.
func (n *node) start() {
	log, err := os.Create(n.File("log"))
	testenv.Must(n.t, err)
	defer log.Close()
	p := &process{t: n.t, name: n.Name, logPath: log.Name(), exited: make(chan struct{})}
	p.cmd = n.McrdCommand("run", "--interface", n.Radios[0].Name, "--monitor", n.Monitor().Name,
		"--socket", n.File("sock"), "--state-dir", n.File("state"))
	p.cmd.Env = append(p.cmd.Environ(), "GOGC=25") // by default, 4 MB of garbage would hide a leak
	p.cmd.Stdout, p.cmd.Stderr = log, log
	testenv.Must(n.t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // The outcome is read from ProcessState.
		close(p.exited)
	}()
	n.daemon = p
	n.t.Cleanup(func() {
		if n.daemon == p {
			n.end(syscall.SIGKILL)
		}
	})
	testbed.Eventually(n.t, func() error {
		p.requireRunning()
		_, err := control.GetStatus(n.t.Context(), n.File("sock"))
		return err
	})
}

// end ends the node's daemon with a signal, and returns its log.
func (n *node) end(signal syscall.Signal) string {
	p := n.daemon
	n.daemon = nil
	p.requireRunning()
	testenv.Must(n.t, p.cmd.Process.Signal(signal))
	select {
	case <-p.exited:
	case <-time.After(testbed.Patience):
		n.t.Fatalf("the daemon on %s still runs %v after signal %d:\n%s", n.Name, testbed.Patience, signal, p.log())
	}
	log := p.log()
	if signal == syscall.SIGTERM && !p.cmd.ProcessState.Success() || strings.Contains(log, "DATA RACE") {
		n.t.Fatalf("the daemon on %s ended with %v after signal %d:\n%s", n.Name, p.cmd.ProcessState, signal, log)
	}
	return log
}

func (p *process) requireRunning() {
	select {
	case <-p.exited:
		p.t.Fatalf("the daemon on %s ended unasked, with %v:\n%s", p.name, p.cmd.ProcessState, p.log())
	default:
	}
}

func (p *process) log() string {
	text, err := os.ReadFile(p.logPath)
	testenv.Must(p.t, err)
	return string(text)
}

// kibibytes returns a field of /proc/PID/status.
func (p *process) kibibytes(field string) (size int) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	testenv.Must(p.t, err)
	_, value, _ := strings.Cut(string(status), field+":")
	_, err = fmt.Sscan(value, &size)
	testenv.Must(p.t, err)
	return size
}

func (p *process) descriptors() int {
	open, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", p.cmd.Process.Pid))
	testenv.Must(p.t, err)
	return len(open)
}

// countGoroutines ends the node's daemon with SIGQUIT, and counts the goroutines in its dump that
// the program started. The runtime's own come as the collector needs them.
func (n *node) countGoroutines() int {
	dump := n.end(syscall.SIGQUIT)
	count := strings.Count(dump, "\ncreated by ") - strings.Count(dump, "\ncreated by runtime.")
	if count == 0 {
		n.t.Fatalf("the daemon on %s listed no goroutines after SIGQUIT:\n%s", n.Name, dump)
	}
	return count
}
