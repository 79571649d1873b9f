package guest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// Run runs a program in a node of the named lab, on this process's standard streams, and returns
// its exit code. The end of ctx reaches the program as Ctrl-C.
func Run(ctx context.Context, name string, node int, args []string) (code int, err error) {
	r := request{Node: node, Args: args, Env: os.Environ()}
	conn, err := net.DialUnix("unix", nil, address(os.Geteuid(), name))
	if err != nil {
		return 0, fmt.Errorf("this user has no lab named %q; start one with mcrd lab SCENARIO --hold, or give its --name", name)
	}
	defer conn.Close()
	if err := checkPeer(conn); err != nil {
		return 0, err
	}
	if r.Path, err = exec.LookPath(args[0]); err != nil {
		return 0, err
	}
	if r.Dir, err = os.Getwd(); err != nil {
		return 0, err
	}
	fds := []int{syscall.Stdin, syscall.Stdout, syscall.Stderr}
	if r.Terminal = term.IsTerminal(syscall.Stdin) && term.IsTerminal(syscall.Stdout); r.Terminal {
		t, err := openTerminal()
		if err != nil {
			return 0, err
		}
		defer t.close()
		fds[0], fds[1] = int(t.far.Fd()), int(t.far.Fd())
		if term.IsTerminal(syscall.Stderr) {
			fds[2] = fds[1]
		}
	}
	return exchange(ctx, conn, r, fds)
}

func exchange(ctx context.Context, conn *net.UnixConn, r request, fds []int) (int, error) {
	text, err := json.Marshal(r) // with no newline, which would be a signal
	if err != nil {
		return 0, err
	}
	if _, _, err := conn.WriteMsgUnix([]byte{0}, unix.UnixRights(fds...), nil); err != nil {
		return 0, err
	}
	if _, err := conn.Write(text); err != nil {
		return 0, err
	}
	defer context.AfterFunc(ctx, func() { _, _ = conn.Write([]byte{byte(syscall.SIGINT)}) })()
	var answer reply
	if err := json.NewDecoder(conn).Decode(&answer); err != nil {
		return 0, errors.New("the lab has ended")
	}
	if answer.Error != "" {
		return 0, errors.New(answer.Error)
	}
	return answer.Code, nil
}
