package lab

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"

	"mcrd/internal/research/lab/guest"
)

// ErrNeedsUserNamespace is what [Available] returns when only privilege is missing, which [Reexec] may gain.
var ErrNeedsUserNamespace = errors.New("the lab needs root or a user namespace")

// reexecVariable marks the process that Reexec started, so that it does not try again.
const reexecVariable = "MCRD_LAB_USERNS"

const userNamespaceAdvice = "run it as root, or allow user namespaces: user.max_user_namespaces above 0, and where they exist " +
	"kernel.unprivileged_userns_clone=1 and kernel.apparmor_restrict_unprivileged_userns=0; a container needs --privileged"

// Available returns nil if this process can run a lab, and otherwise says what is missing and what to do.
func Available() error {
	tun, err := os.OpenFile(tunDevice, os.O_RDWR, 0)
	switch {
	case errors.Is(err, os.ErrPermission):
		return fmt.Errorf("the lab needs TAP devices: %w; run it as root, or give the device its usual mode: chmod 666 %s", err, tunDevice)
	case err != nil:
		return fmt.Errorf("the lab needs TAP devices: %w; load the driver with modprobe tun, or give a container --device %s", err, tunDevice)
	}
	if err := tun.Close(); err != nil {
		return err
	}
	switch {
	case privileged():
		return nil
	case os.Getenv(reexecVariable) != "":
		return errors.New("the lab's user namespace gives no privileges; " + userNamespaceAdvice)
	}
	return ErrNeedsUserNamespace
}

func privileged() bool {
	const needed = 1<<unix.CAP_SYS_ADMIN | 1<<unix.CAP_NET_ADMIN | 1<<unix.CAP_NET_RAW
	var sets [2]unix.CapUserData
	err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0])
	// Other users lose their capabilities when they start a daemon.
	return err == nil && os.Geteuid() == 0 && sets[0].Effective&needed == needed
}

// Reexec runs this program with the given arguments as the root of a new user namespace, and returns
// its exit code. An error means that it did not start. The end of ctx reaches it as SIGTERM.
func Reexec(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) (code int, err error) {
	self, err := os.Executable()
	if err != nil {
		return 0, err
	}
	cmd := exec.CommandContext(ctx, self, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = stdin, stdout, stderr
	cmd.Env = append(os.Environ(), fmt.Sprintf("%s=%d", reexecVariable, os.Geteuid()))
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}},
		Pdeathsig:   syscall.SIGKILL,
	}
	// Pdeathsig follows the thread that forked.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := cmd.Start(); err != nil {
		return 0, fmt.Errorf("cannot make a user namespace for the lab (%w); %s", err, userNamespaceAdvice)
	}
	return guest.Wait(cmd)
}

// outerUser is the number that this process's user has outside the namespace of Reexec.
func outerUser() int {
	if user, err := strconv.Atoi(os.Getenv(reexecVariable)); err == nil {
		return user
	}
	return os.Geteuid()
}
