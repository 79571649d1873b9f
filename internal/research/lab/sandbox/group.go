package sandbox

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
)

// A Group is a PID namespace. When its first process ends the kernel kills all the others, even
// those that have detached themselves. That process ends when its pipe from the lab closes.
type Group struct {
	first *exec.Cmd
	pipe  io.Closer
	pids  *os.File
}

// NewGroup starts a group. The program that it is given must call [Keep].
func NewGroup(program string, args ...string) (*Group, error) {
	g := &Group{first: exec.Command(program, args...)}
	g.first.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWPID, Setsid: true}
	var err error
	if g.pipe, err = g.first.StdinPipe(); err != nil {
		return nil, err
	}
	if err := g.first.Start(); err != nil {
		return nil, fmt.Errorf("making a PID namespace: %w", err)
	}
	if g.pids, err = os.Open(fmt.Sprintf("/proc/%d/ns/pid", g.first.Process.Pid)); err != nil {
		return nil, errors.Join(err, g.pipe.Close(), g.first.Wait())
	}
	return g, nil
}

// Keep is the whole work of a group's first process. It returns when the lab has gone.
func Keep(stdin io.Reader) error {
	signal.Ignore(syscall.SIGCHLD) // so the kernel reaps orphans
	_, err := io.Copy(io.Discard, stdin)
	return err
}

// Close kills every process in the group, and waits until they are gone.
func (g *Group) Close() error {
	return errors.Join(g.pipe.Close(), g.first.Wait(), g.pids.Close())
}
