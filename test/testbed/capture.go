package testbed

import (
	"bytes"
	"encoding/binary"
	"errors"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"
	"golang.org/x/sys/unix"

	"mcrd/test/testenv"
)

const snapLength = 1 << 16

// A Capture holds every frame sent on a mesh's first channel since it began, whether or not
// anyone heard it. Frames wait in the kernel until they are asked for, so none is ever on its way.
type Capture struct {
	mesh   *Mesh
	socket int
	frames [][]byte
}

// Capture begins a capture.
func (m *Mesh) Capture() *Capture {
	t := m.t
	t.Helper()
	c := &Capture{mesh: m}
	m.air.Do(func() {
		bridge, err := net.InterfaceByName(bridgeName(0))
		testenv.Must(t, err)
		c.socket, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
		testenv.Must(t, err)
		t.Cleanup(func() { testenv.Must(t, unix.Close(c.socket)) })
		testenv.Must(t, unix.SetsockoptInt(c.socket, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 64<<20))
		testenv.Must(t, unix.SetsockoptPacketMreq(c.socket, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP,
			&unix.PacketMreq{Ifindex: int32(bridge.Index), Type: unix.PACKET_MR_PROMISC}))
		all := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
		testenv.Must(t, unix.Bind(c.socket, &unix.SockaddrLinklayer{Ifindex: bridge.Index, Protocol: all}))
	})
	return c
}

// Len returns the number of frames so far.
func (c *Capture) Len() int {
	c.mesh.t.Helper()
	c.drain()
	return len(c.frames)
}

func (c *Capture) drain() {
	t := c.mesh.t
	t.Helper()
	for buffer := make([]byte, snapLength); ; {
		length, err := unix.Read(c.socket, buffer)
		if errors.Is(err, unix.EAGAIN) {
			break
		}
		testenv.Must(t, err)
		c.frames = append(c.frames, slices.Clone(buffer[:length]))
	}
	stats, err := unix.GetsockoptTpacketStats(c.socket, unix.SOL_PACKET, unix.PACKET_STATISTICS)
	testenv.Must(t, err)
	if stats.Drops > 0 {
		t.Fatalf("the capture lost %d frames", stats.Drops)
	}
}

// Tshark has tshark decode the frames so far, with checksums verified. It returns a line for each
// frame that passes the display filter: the given fields, separated by tabs, or else a summary.
func (c *Capture) Tshark(filter string, fields ...string) []string {
	t := c.mesh.t
	t.Helper()
	testenv.Tool(t, "tshark")
	c.drain()

	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	testenv.Must(t, w.WriteFileHeader(snapLength, layers.LinkTypeEthernet))
	for _, frame := range c.frames {
		testenv.Must(t, w.WritePacket(gopacket.CaptureInfo{Timestamp: time.Now(), Length: len(frame), CaptureLength: len(frame)}, frame))
	}
	path := filepath.Join(t.TempDir(), "air.pcap")
	testenv.Must(t, os.WriteFile(path, file.Bytes(), 0o600))

	args := []string{"-n", "-r", path, "-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE", "-Y", filter}
	if len(fields) > 0 {
		args = append(args, "-T", "fields")
	}
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	return strings.FieldsFunc(c.mesh.air.Run(t, "tshark", args...), func(r rune) bool { return r == '\n' })
}
