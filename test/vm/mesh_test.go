package vm

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/net/ipv4"

	"mcrd/internal/control"
	"mcrd/internal/radio/nl80211"
	"mcrd/internal/research/lab"
	"mcrd/internal/research/lab/wifi"
	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim/stack"
	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// A mesh is a lab on hwsim radios whose daemons and traffic the test starts itself.
type mesh struct {
	*lab.Lab
	t       *testing.T
	daemons []*exec.Cmd
}

func startMesh(t *testing.T, mode nl80211.Mode, text string, daemonArgs ...string) *mesh {
	s, err := scenario.Parse("mesh.toml", []byte(text))
	testenv.Must(t, err)
	world := s.World(1)
	binary, err := exec.LookPath("mcrd")
	testenv.Must(t, err)
	backend := wifi.Backend{Mode: mode, Config: world.Radio}
	// Without the lab's gauge, any queue figure has come through nl80211.
	running, err := lab.Start(t.Context(), world, lab.Options{Protocol: lab.None, Seed: 1, Backend: backend, NoGauge: true, Binary: binary})
	testenv.Must(t, err)
	m := &mesh{Lab: running, t: t}
	t.Cleanup(func() {
		for _, daemon := range m.daemons {
			_ = daemon.Process.Kill() // it may have ended
			_ = daemon.Wait()
		}
		_, _ = running.Wait() // which says that it was cancelled
	})

	for node := range world.Tracks {
		args := []string{"run", "--interface=wlan0", "--state-dir=/run/state", "--log-level=warn"}
		daemon := exec.Command(binary, append(args, daemonArgs...)...)
		daemon.Stderr = os.Stderr
		testenv.Must(t, m.Box(node).Start(daemon))
		m.daemons = append(m.daemons, daemon)
	}
	return m
}

// await polls a node's daemon until its status passes a check, and returns that status.
func (m *mesh) await(node int, want string, ok func(control.Status) bool) (status control.Status) {
	m.t.Helper()
	eventually(m.t, func() error {
		var err error
		status, err = m.Status(node)
		if err == nil && !ok(status) {
			var text strings.Builder
			testenv.Must(m.t, status.WriteText(&text))
			return fmt.Errorf("node %d: want %s, have:\n%s", node, want, &text)
		}
		return err
	})
	return status
}

// interfaces lists the names of a node's network interfaces.
func (m *mesh) interfaces(node int) (names []string) {
	testenv.Must(m.t, m.Box(node).Do(func() error {
		list, err := net.Interfaces()
		for _, ifi := range list {
			names = append(names, ifi.Name)
		}
		return err
	}))
	return names
}

// A stream is a steady flow of IP packets of a protocol number that is set aside for tests.
type stream struct {
	t    *testing.T
	stop func()

	mu       sync.Mutex
	arrivals []*ipv4.Header
}

const (
	streamTTL      = 64
	streamProtocol = 253
)

// stream starts to send packets of a size that includes the IP header. No two may share a destination.
func (m *mesh) stream(from, to, perSecond, size int, ecn testbed.ECN) *stream {
	open := func(node int) (conn *ipv4.RawConn) {
		testenv.Must(m.t, m.Box(node).Do(func() error {
			ip, err := net.ListenPacket(fmt.Sprint("ip4:", streamProtocol), stack.Addr(node).String())
			if err == nil {
				conn, err = ipv4.NewRawConn(ip)
			}
			return err
		}))
		return conn
	}
	sender, receiver := open(from), open(to)
	header := &ipv4.Header{
		Version: ipv4.Version, Len: ipv4.HeaderLen, TOS: int(ecn), TotalLen: size, TTL: streamTTL,
		Protocol: streamProtocol, Dst: stack.Addr(to).AsSlice(),
	}
	ctx, cancel := context.WithCancel(m.t.Context())
	var workers sync.WaitGroup
	s := &stream{t: m.t, stop: func() { cancel(); workers.Wait() }}
	m.t.Cleanup(s.stop)
	workers.Go(func() { s.receive(receiver) })
	workers.Go(func() {
		defer sender.Close()
		defer receiver.Close()
		for tick := time.Tick(time.Second / time.Duration(perSecond)); ctx.Err() == nil; <-tick {
			_ = sender.WriteTo(header, make([]byte, size-header.Len), nil) // a refused packet is a lost one
		}
	})
	return s
}

func (s *stream) receive(conn *ipv4.RawConn) {
	for buffer := make([]byte, 2048); ; {
		header, _, _, err := conn.ReadFrom(buffer)
		if err != nil {
			return
		}
		s.mu.Lock()
		s.arrivals = append(s.arrivals, header)
		s.mu.Unlock()
	}
}

// await waits until the headers of the packets that arrive from now on pass a check.
func (s *stream) await(want string, ok func([]*ipv4.Header) bool) {
	s.t.Helper()
	s.mu.Lock()
	s.arrivals = nil
	s.mu.Unlock()
	eventually(s.t, func() error {
		s.mu.Lock()
		defer s.mu.Unlock()
		if !ok(s.arrivals) {
			return fmt.Errorf("want %s; %d packets arrived, the last %v", want, len(s.arrivals), last(s.arrivals, 1))
		}
		return nil
	})
}

// awaitRun waits for so many packets in a row that arrive unmarked after a number of hops.
func (s *stream) awaitRun(packets, hops int) {
	s.t.Helper()
	s.await(fmt.Sprintf("%d unmarked packets in a row over %d hops", packets, hops), func(arrivals []*ipv4.Header) bool {
		return len(arrivals) >= packets && !slices.ContainsFunc(last(arrivals, packets), func(h *ipv4.Header) bool {
			return streamTTL+1-h.TTL != hops || marked(h)
		})
	})
}

func last(headers []*ipv4.Header, n int) []*ipv4.Header { return headers[max(len(headers)-n, 0):] }

func marked(h *ipv4.Header) bool { return testbed.ECN(h.TOS)&testbed.CE == testbed.CE }

// patience is in the guest's time. It allows for several searches lost to hidden nodes.
const patience = time.Minute

// eventually waits for a check to pass. It polls seldom, because emulated work is costly.
func eventually(t *testing.T, check func() error) {
	t.Helper()
	start := time.Now()
	for err := check(); err != nil; err = check() {
		if time.Since(start) > patience {
			t.Fatalf("after %v: %v", patience, err)
		}
		time.Sleep(200 * time.Millisecond)
	}
}
