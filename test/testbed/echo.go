package testbed

import (
	"bufio"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"mcrd/test/testenv"
)

// EchoPort is the TCP and UDP port of the echo service.
const EchoPort = 7

// ServeEcho answers each line or datagram, on all the node's addresses, with the source that it came from.
func (n *Node) ServeEcho() {
	n.t.Helper()
	n.NS.Do(func() {
		for _, family := range []string{"4", "6"} {
			listener, err := net.ListenTCP("tcp"+family, &net.TCPAddr{Port: EchoPort})
			testenv.Must(n.t, err)
			n.t.Cleanup(func() { testenv.Must(n.t, listener.Close()) })
			go echoStreams(listener)

			conn, err := net.ListenUDP("udp"+family, &net.UDPAddr{Port: EchoPort})
			testenv.Must(n.t, err)
			n.t.Cleanup(func() { testenv.Must(n.t, conn.Close()) })
			if family == "4" {
				testenv.Must(n.t, ipv4.NewPacketConn(conn).SetControlMessage(ipv4.FlagDst, true))
			} else {
				testenv.Must(n.t, ipv6.NewPacketConn(conn).SetControlMessage(ipv6.FlagDst, true))
			}
			go echoDatagrams(conn)
		}
	})
}

func echoStreams(listener *net.TCPListener) {
	for {
		conn, err := listener.AcceptTCP()
		if err != nil {
			return
		}
		go func() {
			defer conn.Close()
			_ = conn.SetKeepAlive(false) // a pause must be silent
			for lines := bufio.NewScanner(conn); lines.Scan(); {
				_, _ = fmt.Fprintln(conn, conn.RemoteAddr()) // the client notices a failure
			}
		}()
	}
}

func echoDatagrams(conn *net.UDPConn) {
	payload, info := make([]byte, 1), make([]byte, 128)
	for {
		_, infoLen, _, source, err := conn.ReadMsgUDPAddrPort(payload, info)
		if err != nil {
			return
		}
		// Handing the packet's information back makes its destination the answer's source.
		_, _, _ = conn.WriteMsgUDPAddrPort(fmt.Appendln(nil, source), info[:infoLen], source)
	}
}

// A Session is a TCP connection, or a UDP socket, to an echo service. It is silent between exchanges.
type Session struct {
	net.Conn
	// Timeout is how long an exchange may take. It starts as 5 s.
	Timeout time.Duration

	answers *bufio.Reader
}

// Dial opens a session over "tcp" or "udp", and requires that this succeeds.
func (n *Node) Dial(network string, to netip.Addr) *Session {
	n.t.Helper()
	s, err := n.TryDial(network, to, Patience)
	testenv.Must(n.t, err)
	return s
}

// TryDial is [Node.Dial] for a test in which it may fail.
func (n *Node) TryDial(network string, to netip.Addr, timeout time.Duration) (*Session, error) {
	var conn net.Conn
	var err error
	n.NS.Do(func() {
		dialer := net.Dialer{Timeout: timeout, KeepAlive: -1}
		conn, err = dialer.Dial(network, netip.AddrPortFrom(to, EchoPort).String())
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", n.Name, err)
	}
	n.t.Cleanup(func() { _ = conn.Close() }) // the test may have closed it
	return &Session{Conn: conn, Timeout: 5 * time.Second, answers: bufio.NewReader(conn)}, nil
}

// Exchange sends one message, and returns the source that the service saw it come from.
func (s *Session) Exchange() (seen netip.AddrPort, err error) {
	if err := s.SetDeadline(time.Now().Add(s.Timeout)); err != nil {
		return seen, err
	}
	if _, err := fmt.Fprintln(s); err != nil {
		return seen, err
	}
	line, err := s.answers.ReadString('\n')
	if err != nil {
		return seen, err
	}
	return netip.ParseAddrPort(strings.TrimSpace(line))
}
