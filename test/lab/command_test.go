package lab

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"mcrd/test/testenv"
)

type account string

const (
	root     account = "root"
	ordinary account = "an ordinary user"
)

// A user runs mcrd, with a mark in the environment by which to find all that it started.
type user struct {
	t            *testing.T
	account      account
	binary, name string
}

func newUser(t *testing.T, as account) user {
	t.Helper()
	u := user{t, as, binary(t), fmt.Sprint("test", time.Now().UnixNano())}
	if as == root {
		return u
	}
	u.binary = testenv.PublicCopy(t, u.binary)
	probe := exec.CommandContext(t.Context(), "unshare", "-rnm", "true")
	testenv.AsOrdinaryUser(t, probe)
	if out, err := probe.CombinedOutput(); err != nil {
		testenv.Missing(t, "this machine gives ordinary users no namespaces: %s", out)
	}
	return u
}

func (u user) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(u.t.Context(), u.binary, args...)
	cmd.Dir, cmd.Env = "/", append(os.Environ(), "MCRD_TEST="+u.name)
	if u.account == ordinary {
		testenv.AsOrdinaryUser(u.t, cmd)
	}
	return cmd
}

// open starts a lab, and returns when it runs.
func (u user) open(args ...string) (*exec.Cmd, *bufio.Scanner) {
	u.t.Helper()
	cmd := u.command(append([]string{"lab", "chain", "--name", u.name}, args...)...)
	pipe, err := cmd.StderrPipe()
	testenv.Must(u.t, err)
	testenv.Must(u.t, cmd.Start())
	u.t.Cleanup(func() { _ = cmd.Wait() })
	stderr := bufio.NewScanner(pipe)
	if !stderr.Scan() || !strings.Contains(stderr.Text(), "mcrd lab exec") {
		u.t.Fatalf("the lab did not start: %s", stderr.Text())
	}
	return cmd, stderr
}

func (u user) exec(node string, args ...string) *exec.Cmd {
	return u.command(append([]string{"lab", "exec", "--name", u.name, node, "--"}, args...)...)
}

// processes counts those that bear the user's mark. Nothing else holds the lab's namespaces.
func (u user) processes() (n int) {
	paths, err := filepath.Glob("/proc/[0-9]*/environ")
	testenv.Must(u.t, err)
	for _, path := range paths {
		if env, _ := os.ReadFile(path); bytes.Contains(env, []byte("MCRD_TEST="+u.name)) {
			n++
		}
	}
	return n
}

func TestNothingIsLeft(t *testing.T) {
	for _, as := range []account{root, ordinary} {
		for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGKILL} {
			t.Run(fmt.Sprintf("%s %v", as, signal), func(t *testing.T) {
				u := newUser(t, as)
				cmd, _ := u.open("--protocol", "mcr")
				testenv.Must(t, u.exec("2", "sh", "-c", "touch /run/"+u.name+"; setsid sleep 60 &").Run())
				if n := u.processes(); n < 10 {
					t.Fatalf("found %d processes; want the lab, its keeper, 7 daemons and one that detached", n)
				}
				testenv.Must(t, cmd.Process.Signal(signal))
				_ = cmd.Wait()
				waitFor(t, "every process to end", func() bool { return u.processes() == 0 })
				for _, path := range []string{"/run/" + u.name, "/run/mcrd-lab", "/sys/class/net/mon0"} {
					if _, err := os.Stat(path); err == nil {
						t.Errorf("%s exists on the host", path)
					}
				}
			})
		}
	}
}

func TestUserWorksInAHeldLab(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "ping", "ip")
	u := newUser(t, ordinary)
	cmd, stderr := u.open("--protocol", "mcr", "--hold", "--set", "duration=2s")
	for stderr.Scan() && !strings.Contains(stderr.Text(), "stays open") {
		t.Log(stderr.Text())
	}
	for _, c := range []struct {
		node, script, want string
		code               int
	}{
		{"6", "ping -c 1 -w 10 10.9.0.2", "ttl=60", 0},
		{"0", "ip route get 192.0.2.1", "unreachable", 2}, // a look-up, which sends nothing
		{"3", "ip -br address; exit 7", "10.9.0.4/16", 7},
		{"7", "true", "there is no node 7", 1},
	} {
		guest := u.exec(c.node, "sh", "-c", c.script)
		if out, _ := guest.CombinedOutput(); !strings.Contains(string(out), c.want) || guest.ProcessState.ExitCode() != c.code {
			t.Errorf("%s: want %q and exit code %d; got %v:\n%s", c.script, c.want, c.code, guest.ProcessState, out)
		}
	}
	testenv.Must(t, cmd.Process.Signal(os.Interrupt))
	testenv.Must(t, cmd.Wait())
}

func TestWarnsWhenBehindRealTime(t *testing.T) {
	t.Parallel()
	cmd, stderr := newUser(t, root).open("--protocol", "none", "--set", "duration=3s")
	testenv.Must(t, cmd.Process.Signal(syscall.SIGSTOP))
	time.Sleep(time.Second)
	testenv.Must(t, cmd.Process.Signal(syscall.SIGCONT))
	if !stderr.Scan() || !strings.Contains(stderr.Text(), "behind real time") {
		t.Errorf("after a second's stop the lab said %q", stderr.Text())
	}
}

func TestRefusalsSayWhy(t *testing.T) {
	u := newUser(t, root)
	for _, c := range []struct {
		args []string
		want string
		code int
	}{
		{[]string{"chain", "--command", "echo bad {node} {address} >&2; [ {node} != 2 ]"}, `"bad 2 10.9.0.3"`, 1},
		{[]string{"chain", "--protocol", "mrc"}, "unknown protocol", 2},
		{[]string{"chain", "--hold"}, "name one protocol", 2},
		{[]string{"chain", "--set", "nodes.count=251"}, "at most 250", 2},
		{[]string{"exec", "--name", u.name, "0"}, "no lab named", 1},
	} {
		out, err := u.command(append([]string{"lab"}, c.args...)...).CombinedOutput()
		if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != c.code || !strings.Contains(string(out), c.want) {
			t.Errorf("%v: want %q and exit code %d; got %v:\n%s", c.args, c.want, c.code, err, out)
		}
	}
}
