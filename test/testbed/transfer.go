package testbed

import (
	"fmt"
	"net"
	"net/netip"
	"sync/atomic"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"mcrd/test/testenv"
)

// A Transfer is an endless cubic TCP connection. Its send buffer is small and fixed, so transfers
// that meet no loss and no marks share a bottleneck evenly. Limit the path's rate before starting
// one, or it takes a whole core.
type Transfer struct {
	t        testing.TB
	sender   syscall.RawConn
	received atomic.Int64
}

// TransferTo starts a transfer to another node's first address. It negotiates ECN or does not.
func (n *Node) TransferTo(to *Node, ecn bool) *Transfer {
	t := n.t
	t.Helper()
	mode := "0"
	if ecn {
		mode = "1"
	}
	n.Sysctl("net/ipv4/tcp_ecn", mode)
	to.Sysctl("net/ipv4/tcp_ecn", mode)

	var (
		listener net.Listener
		sender   net.Conn
		err      error
	)
	to.NS.Do(func() { listener, err = net.Listen("tcp", netip.AddrPortFrom(to.Addr(), 0).String()) })
	testenv.Must(t, err)
	defer listener.Close()

	tr := &Transfer{t: t}
	dialer := net.Dialer{Timeout: Patience, Control: func(_, _ string, raw syscall.RawConn) error {
		return raw.Control(func(fd uintptr) {
			testenv.Must(t, unix.SetsockoptString(int(fd), unix.IPPROTO_TCP, unix.TCP_CONGESTION, "cubic"))
			testenv.Must(t, unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_SNDBUF, 48<<10))
		})
	}}
	n.NS.Do(func() { sender, err = dialer.Dial("tcp", listener.Addr().String()) })
	testenv.Must(t, err)
	t.Cleanup(func() { testenv.Must(t, sender.Close()) })
	tr.sender, err = sender.(*net.TCPConn).SyscallConn()
	testenv.Must(t, err)
	receiver, err := listener.Accept()
	testenv.Must(t, err)
	t.Cleanup(func() { testenv.Must(t, receiver.Close()) })

	go func() {
		for chunk := make([]byte, 8<<10); ; {
			if _, err := sender.Write(chunk); err != nil {
				return
			}
		}
	}()
	go func() {
		for chunk := make([]byte, 64<<10); ; {
			count, err := receiver.Read(chunk)
			if err != nil {
				return
			}
			tr.received.Add(int64(count))
		}
	}()
	return tr
}

// Received returns the bytes that have arrived so far.
func (tr *Transfer) Received() int64 { return tr.received.Load() }

// Await waits for more bytes to arrive.
func (tr *Transfer) Await(bytes int64) {
	tr.t.Helper()
	start := tr.Received()
	Eventually(tr.t, func() error {
		if got := tr.Received() - start; got < bytes {
			return fmt.Errorf("%d more bytes arrived over TCP, want %d", got, bytes)
		}
		return nil
	})
}

// Info returns the sending kernel's view of the connection.
func (tr *Transfer) Info() (info *unix.TCPInfo) {
	tr.t.Helper()
	testenv.Must(tr.t, tr.sender.Control(func(fd uintptr) {
		var err error
		info, err = unix.GetsockoptTCPInfo(int(fd), unix.IPPROTO_TCP, unix.TCP_INFO)
		testenv.Must(tr.t, err)
	}))
	return info
}
