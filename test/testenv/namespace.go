package testenv

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// NS is a network namespace with no uplink. It has no name, so it lasts only while the test
// process or one of its children holds it, however the test ends. It is safe for concurrent use.
type NS struct {
	file *os.File
	ctx  context.Context // ends with the namespace, and takes its commands along
}

// Namespace returns a fresh namespace with its loopback interface up.
func Namespace(t testing.TB) *NS {
	t.Helper()
	Root(t)
	Tool(t, "ip", "nsenter")

	file, err := unshare()
	if err != nil {
		Missing(t, "this test needs network namespaces: %v", err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	t.Cleanup(func() {
		cancel()
		if err := file.Close(); err != nil {
			t.Error(err)
		}
	})
	ns := &NS{file: file, ctx: ctx}
	ns.Run(t, "ip", "link", "set", "lo", "up")
	return ns
}

// FD returns the namespace's descriptor, for netlink calls. It is valid until the test ends.
func (ns *NS) FD() int { return int(ns.file.Fd()) }

// Path returns a name that other programs can open, as in "ip link set veth0 netns PATH".
func (ns *NS) Path() string { return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), ns.FD()) }

// Do calls f inside the namespace, on the calling goroutine, so f may call t.Fatal. Sockets and
// devices that f opens stay in the namespace. Goroutines that it starts are outside.
func (ns *NS) Do(f func()) {
	defer pinThread()()
	enter(ns.file)
	f()
}

// Command prepares a program to run inside the namespace. The process is the program itself, so
// signals reach it. It is killed when the test ends or the test process dies.
func (ns *NS) Command(name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ns.ctx, "nsenter", append([]string{"--net=" + ns.Path(), "--", name}, args...)...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

// Run runs a program inside the namespace and returns its standard output. The test fails if the
// program does.
func (ns *NS) Run(t testing.TB, name string, args ...string) string {
	t.Helper()
	return Output(t, ns.Command(name, args...))
}

// Output runs a command that must succeed, and returns its standard output.
func Output(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, out, &stderr)
	}
	return string(out)
}

const threadNamespace = "/proc/thread-self/ns/net"

func unshare() (*os.File, error) {
	defer pinThread()()
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		return nil, os.NewSyscallError("unshare", err)
	}
	return os.Open(threadNamespace)
}

// pinThread ties the goroutine to its thread, and returns a function that puts the thread back in
// its present namespace and frees it. Letting the thread die would be simpler, but the kernel
// sends Pdeathsig when the thread that forked a child ends, and this may be that thread.
func pinThread() (release func()) {
	runtime.LockOSThread()
	home, err := os.Open(threadNamespace)
	if err != nil {
		panic(err)
	}
	return func() {
		defer home.Close()
		enter(home)
		runtime.UnlockOSThread()
	}
}

// enter panics on failure, because a test that went on would change the wrong network.
func enter(namespace *os.File) {
	if err := unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNET); err != nil {
		panic(os.NewSyscallError("setns", err))
	}
}
