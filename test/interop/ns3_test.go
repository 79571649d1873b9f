package interop

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"mcrd/test/ns3"
	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// compile builds testdata/node.cc and returns the program's path.
func compile(t *testing.T) string {
	t.Helper()
	testenv.Root(t)
	return build(t, "node", "aodv", "fd-net-device")
}

// build compiles a program of testdata that needs these modules of ns-3 beside those for Wi-Fi and IP.
func build(t *testing.T, name string, modules ...string) string {
	t.Helper()
	if !ns3.Installed() {
		testenv.Missing(t, "this test needs g++, and ns-3's libraries and headers (libns3-dev)")
	}
	program := filepath.Join(t.TempDir(), name)
	testenv.Must(t, ns3.Compile(t.Context(), "testdata/"+name+".cc", program, modules...))
	return program
}

// A simulator is one run of testdata/node.cc, which describes its commands and events.
type simulator struct {
	received, forwarded record

	t        *testing.T
	program  string
	nodes    []*testbed.Node
	commands io.WriteCloser
	stop     func()
}

// simulate puts ns-3 in the place of one or two nodes' kernels. These lose their addresses, so
// whatever such a node answers or forwards is ns-3's doing.
func simulate(t *testing.T, program string, nodes ...*testbed.Node) *simulator {
	t.Helper()
	s := &simulator{t: t, program: program, nodes: nodes}
	s.start()
	return s
}

// restart loses all of ns-3's state. No flow may be running from it.
func (s *simulator) restart() {
	s.t.Helper()
	s.stop()
	s.start()
}

func (s *simulator) start() {
	t := s.t
	t.Helper()
	cmd := s.nodes[0].NS.Command(s.program)
	for _, node := range s.nodes {
		radio := node.Radios[0]
		node.Run("ip address flush dev " + radio.Name)
		socket := packetSocket(t, node)
		defer socket.Close()
		cmd.ExtraFiles = append(cmd.ExtraFiles, socket)
		cmd.Args = append(cmd.Args, radio.MAC.String(), radio.Addrs[0].String())
	}
	var stderr strings.Builder
	cmd.Stderr = &stderr
	commands, err := cmd.StdinPipe()
	testenv.Must(t, err)
	events, err := cmd.StdoutPipe()
	testenv.Must(t, err)
	testenv.Must(t, cmd.Start())

	s.commands = commands
	ready, ended := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		s.read(events, ready)
	}()
	s.stop = sync.OnceFunc(func() {
		_ = commands.Close() // If ns-3 has died, Wait says so.
		<-ended
		if err := cmd.Wait(); err != nil {
			t.Errorf("ns-3 ended with %v\n%s", err, &stderr)
		}
	})
	t.Cleanup(s.stop)
	select {
	case <-ready:
	case <-ended:
		t.Fatal("ns-3 did not start")
	case <-time.After(testbed.Patience):
		t.Fatalf("ns-3 is not ready after %v", testbed.Patience)
	}
}

func (s *simulator) read(events io.Reader, ready chan<- struct{}) {
	for lines := bufio.NewScanner(events); lines.Scan(); {
		var number, ttl int
		if line := lines.Text(); line == "ready" {
			close(ready)
		} else if _, err := fmt.Sscanf(line, "received %d %d", &number, &ttl); err == nil {
			s.received.add(number, ttl)
		} else if _, err := fmt.Sscanf(line, "forwarded %d", &number); err == nil {
			s.forwarded.add(number, 0)
		} else {
			s.t.Errorf("ns-3 printed %q, which is no event", line)
		}
	}
}

func (s *simulator) send(to netip.Addr, number int) { fmt.Fprintln(s.commands, "send", to, number) }

func (s *simulator) inbox() *record { return &s.received }

// part breaks the simulated 802.11 link between two ns-3 nodes.
func (s *simulator) part() { fmt.Fprintln(s.commands, "part") }

// packetSocket opens a socket for all the frames of a node's radio. The testbed turns checksum
// offload off, so ns-3 can verify the checksums in them.
func packetSocket(t *testing.T, node *testbed.Node) (socket *os.File) {
	t.Helper()
	node.NS.Do(func() {
		radio, err := net.InterfaceByName(node.Radios[0].Name)
		testenv.Must(t, err)
		fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
		testenv.Must(t, err)
		socket = os.NewFile(uintptr(fd), radio.Name)
		all := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
		testenv.Must(t, unix.Bind(fd, &unix.SockaddrLinklayer{Ifindex: radio.Index, Protocol: all}))
	})
	return socket
}
