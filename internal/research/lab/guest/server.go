package guest

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	maxName      = 64
	maxRequest   = 4 << 20
	requestLimit = 5 * time.Second
)

// A Server takes the requests for one lab.
type Server struct {
	// Name is the one that was asked for, with a number after it if another lab has that.
	Name     string
	listener *net.UnixListener
}

// Listen opens a lab to its user, who is given by the number that holds outside any user namespace.
func Listen(user int, name string) (*Server, error) {
	if len(name) > maxName {
		return nil, fmt.Errorf("the lab's name has %d bytes; the limit is %d", len(name), maxName)
	}
	for s, n := (&Server{Name: name}), 2; ; n++ {
		var err error
		if s.listener, err = net.ListenUnix("unix", address(user, s.Name)); !errors.Is(err, syscall.EADDRINUSE) {
			return s, err
		}
		s.Name = fmt.Sprintf("%s-%d", name, n)
	}
}

// Close refuses further requests.
func (s *Server) Close() error { return s.listener.Close() }

// Serve starts programs with start. It returns when the server is closed and they have all ended.
func (s *Server) Serve(start func(node int, cmd *exec.Cmd) error) {
	var guests sync.WaitGroup
	defer guests.Wait()
	for {
		conn, err := s.listener.AcceptUnix()
		if err != nil {
			return
		}
		guests.Go(func() {
			defer conn.Close()
			code, err := host(conn, start)
			answer := reply{Code: code}
			if err != nil {
				answer.Error = err.Error()
			}
			_ = json.NewEncoder(conn).Encode(answer) // the caller may have gone
		})
	}
}

func host(conn *net.UnixConn, start func(int, *exec.Cmd) error) (int, error) {
	if err := errors.Join(checkPeer(conn), conn.SetReadDeadline(time.Now().Add(requestLimit))); err != nil {
		return 0, err
	}
	files, err := receiveStreams(conn)
	for _, f := range files {
		defer f.Close()
	}
	if err != nil {
		return 0, err
	}
	var r request
	decoder := json.NewDecoder(io.LimitReader(conn, maxRequest))
	if err := errors.Join(decoder.Decode(&r), conn.SetReadDeadline(time.Time{})); err != nil {
		return 0, err
	}
	cmd := &exec.Cmd{
		Path: r.Path, Args: r.Args, Env: r.Env, Dir: r.Dir, Stdin: files[0], Stdout: files[1], Stderr: files[2],
		SysProcAttr: &syscall.SysProcAttr{Setsid: true, Setctty: r.Terminal},
	}
	if err := start(r.Node, cmd); err != nil {
		return 0, err
	}
	go relaySignals(io.MultiReader(decoder.Buffered(), conn), cmd.Process)
	return Wait(cmd)
}

func receiveStreams(conn *net.UnixConn) (files []*os.File, err error) {
	const fdSize = 4
	control := make([]byte, unix.CmsgSpace(streams*fdSize))
	_, n, _, _, err := conn.ReadMsgUnix(make([]byte, 1), control)
	if err != nil {
		return nil, err
	}
	if messages, err := unix.ParseSocketControlMessage(control[:n]); err == nil && len(messages) == 1 {
		fds, _ := unix.ParseUnixRights(&messages[0]) // none, if it is something else
		for _, fd := range fds {
			files = append(files, os.NewFile(uintptr(fd), "stream"))
		}
	}
	if len(files) != streams {
		return files, errors.New("the request lacks its standard streams")
	}
	return files, nil
}

// relaySignals passes signals to a program's process group, and kills the program if its caller goes.
func relaySignals(from io.Reader, p *os.Process) {
	for signal := make([]byte, 1); ; {
		if _, err := io.ReadFull(from, signal); err != nil {
			signal[0] = byte(syscall.SIGKILL)
		}
		if p.Signal(syscall.Signal(0)) != nil { // it has ended, and its number may be another's
			return
		}
		if syscall.Kill(-p.Pid, syscall.Signal(signal[0])) != nil || signal[0] == byte(syscall.SIGKILL) {
			return
		}
	}
}
