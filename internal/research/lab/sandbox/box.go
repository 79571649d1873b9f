package sandbox

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"

	"golang.org/x/sys/unix"
)

// A Box is one node: a network namespace with no uplink, and a view of the host's files with a /run
// and a /sys of its own. One thread lives in it and does all its work. It is safe for concurrent use.
type Box struct {
	net    *os.File
	work   chan func()
	closed chan struct{}
}

// NewBox makes a node whose programs belong to the group.
func (g *Group) NewBox() (*Box, error) {
	b := &Box{work: make(chan func()), closed: make(chan struct{})}
	entered := make(chan error)
	onOwnThread(func() {
		err := b.enter(g)
		for entered <- err; err == nil; {
			select {
			case f := <-b.work:
				f()
			case <-b.closed:
				return
			}
		}
	})
	if err := <-entered; err != nil {
		return nil, err
	}
	return b, nil
}

// onOwnThread starts f on a thread that ends with it. That cannot be the main thread, which never
// ends, and whose namespaces /proc shows as those of the process.
func onOwnThread(f func()) {
	locked := make(chan struct{})
	go func() {
		runtime.LockOSThread()
		if unix.Gettid() == unix.Getpid() {
			onOwnThread(f)
			runtime.UnlockOSThread()
			close(locked)
			return
		}
		close(locked)
		f()
	}()
	<-locked
}

func (b *Box) enter(g *Group) (err error) {
	if err := unix.Unshare(unix.CLONE_NEWNET | unix.CLONE_NEWNS); err != nil {
		return os.NewSyscallError("unshare", err)
	}
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_SLAVE, ""); err != nil {
		return fmt.Errorf("keeping a node's mounts from the host: %w", err)
	}
	if err := unix.Mount("tmpfs", "/run", "tmpfs", unix.MS_NOSUID|unix.MS_NODEV, "mode=755"); err != nil {
		return fmt.Errorf("mounting a node's /run: %w", err)
	}
	// A container that masks parts of /sys refuses this. Only programs that list interfaces there notice.
	_ = unix.Mount("sysfs", "/sys", "sysfs", unix.MS_NOSUID|unix.MS_NODEV|unix.MS_NOEXEC, "")
	if err := unix.Setns(int(g.pids.Fd()), unix.CLONE_NEWPID); err != nil {
		return os.NewSyscallError("setns", err)
	}
	b.net, err = os.Open("/proc/thread-self/ns/net")
	return err
}

// FD returns the descriptor of the network namespace. It is valid until Close.
func (b *Box) FD() int { return int(b.net.Fd()) }

// Do runs f inside the box. Sockets, devices and files that f opens stay there, but goroutines
// that it starts are outside. f must not call Do.
func (b *Box) Do(f func() error) error {
	result := make(chan error, 1)
	select {
	case b.work <- func() { result <- f() }:
		return <-result
	case <-b.closed:
		return errors.New("the lab has ended")
	}
}

// Open is [Box.Do] for a function that opens something.
func Open[T any](b *Box, open func() (T, error)) (opened T, err error) {
	err = b.Do(func() (err error) { opened, err = open(); return err })
	return opened, err
}

// Start starts a program inside the box. The caller must Wait for it, or the group cannot close.
func (b *Box) Start(cmd *exec.Cmd) error { return b.Do(cmd.Start) }

// Close lets go of the namespaces, which last until nothing else is open or running in them.
func (b *Box) Close() error {
	close(b.closed)
	return b.net.Close()
}
