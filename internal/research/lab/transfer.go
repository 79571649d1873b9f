package lab

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"mcrd/internal/research/lab/sandbox"
)

const (
	tcpTimestamps = 12
	// minSegment is the least that TCP_MAXSEG takes.
	minSegment = 88
	// redial spaces the attempts to connect while there is no route.
	redial = 100 * time.Millisecond
)

// openTransfer prepares a TCP flow, which sends as fast as cubic allows from its start to its stop.
func (f flow) openTransfer() error {
	l := f.lab
	if f.ECN { // the kernel has no such choice for one socket
		if err := l.Box(f.Src).Do(func() error { return sysctl("ipv4/tcp_ecn", "1") }); err != nil {
			return err
		}
	}
	listener, err := sandbox.Open(l.Box(f.Dst), func() (*net.TCPListener, error) {
		return net.ListenTCP("tcp4", net.TCPAddrFromAddrPort(f.to))
	})
	if err != nil {
		return err
	}
	l.undo = append(l.undo, listener.Close)
	l.workers.Go(func() { f.drain(listener) })

	ctx, stop := context.WithCancel(l.ctx)
	l.clock.do(func() {
		l.clock.events.At(f.Start, func() { l.workers.Go(func() { f.transfer(ctx) }) })
		l.clock.events.At(f.Stop, stop)
	})
	return nil
}

func (f flow) drain(listener *net.TCPListener) {
	for {
		conn, err := listener.AcceptTCP()
		if err != nil {
			return
		}
		_ = conn.SetLinger(0) // a socket that lingers would keep its namespace
		context.AfterFunc(f.lab.ctx, func() { _ = conn.Close() })
		f.lab.workers.Go(func() { _, _ = io.Copy(io.Discard, conn) })
	}
}

// transfer sends until ctx ends, on a new connection whenever one fails.
func (f flow) transfer(ctx context.Context) {
	l := f.lab
	for ctx.Err() == nil {
		socket, err := sandbox.Open(l.Box(f.Src), f.connect)
		if err != nil {
			if ctx.Err() == nil {
				l.stop(fmt.Errorf("flow %d: %w", f.index, err))
			}
			return
		}
		l.clock.do(func() { l.tracer.flows[f.index].stream = scoreboard{} })
		release := context.AfterFunc(ctx, func() { _ = socket.Close() })
		// A write waits for the connection, and fails if that does.
		block := make([]byte, 64*f.Size)
		for err == nil {
			_, err = socket.Write(block)
		}
		if release() {
			_ = socket.Close()
			time.Sleep(redial)
		}
	}
}

// connect starts to connect, and does not wait, since it runs on the box's only thread.
func (f flow) connect() (*os.File, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	if err := unix.SetsockoptString(fd, unix.IPPROTO_TCP, unix.TCP_CONGESTION, "cubic"); err != nil {
		return nil, errors.Join(fmt.Errorf("choosing cubic: %w; load it with modprobe tcp_cubic", err), unix.Close(fd))
	}
	err = errors.Join(
		unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_MAXSEG, max(f.Size+tcpTimestamps, minSegment)),
		// At the flow's stop, what is not yet sent is dropped.
		unix.SetsockoptLinger(fd, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1}),
	)
	if err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	// The first write tells the outcome.
	_ = unix.Connect(fd, &unix.SockaddrInet4{Addr: f.to.Addr().As4(), Port: int(f.to.Port())})
	return os.NewFile(uintptr(fd), "tcp"), nil
}
