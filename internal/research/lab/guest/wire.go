package guest

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

// A request follows one byte that carries the three standard streams. Each later byte is a signal.
type request struct {
	Node      int
	Path, Dir string
	Args, Env []string
	// Terminal says that the streams are a pseudo-terminal for the program to control.
	Terminal bool
}

type reply struct {
	Code  int
	Error string
}

const streams = 3

func address(user int, name string) *net.UnixAddr {
	return &net.UnixAddr{Net: "unix", Name: fmt.Sprintf("@mcrd-lab/%d/%s", user, name)}
}

// checkPeer stands in for the file permissions that an abstract socket lacks.
func checkPeer(conn *net.UnixConn) error {
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	var peer *unix.Ucred
	if failed := raw.Control(func(fd uintptr) { peer, err = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED) }); failed != nil {
		return failed
	}
	if err == nil && int(peer.Uid) != os.Geteuid() {
		return errors.New("the lab is another user's")
	}
	return err
}

// Wait waits for a program, and returns its status as a shell gives it.
func Wait(cmd *exec.Cmd) (code int, err error) {
	if err := cmd.Wait(); cmd.ProcessState == nil {
		return 0, err
	}
	if status, ok := cmd.ProcessState.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return 128 + int(status.Signal()), nil
	}
	return cmd.ProcessState.ExitCode(), nil
}
