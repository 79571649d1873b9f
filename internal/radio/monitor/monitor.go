package monitor

import (
	"errors"
	"fmt"
	"net"
	"os"
	"syscall"
	"time"

	"github.com/mdlayher/packet"
	"golang.org/x/sys/unix"

	"mcrd/pkg/nav"
)

// SnapLength is how much of each frame is copied from the kernel: room for the longest radio
// headers that drivers write, the 802.11 header, and a packet of 1,500 bytes that may have to be sent again.
const SnapLength = 2048

// queueBytes bounds the kernel's queue for the socket. It is memory only while frames wait.
const queueBytes = 2 << 20

// The errors that say what is the matter with an interface. Test for them with errors.Is.
var (
	ErrMissing    = errors.New("no such interface")
	ErrDown       = errors.New("the interface is down")
	ErrNotMonitor = errors.New("not an 802.11 monitor interface")
)

// A Packet is one captured frame, with its radio header.
type Packet struct {
	// Time is when the kernel received the frame. It has a monotonic reading, so differences
	// stay right when the wall clock is set.
	Time time.Time
	// Data is at most SnapLength bytes, and is valid until the next Read.
	Data []byte
	// Length is the length before cutting.
	Length int
}

// A Conn is an open monitor. Read is for one goroutine; any may call the other methods.
type Conn struct {
	name  string
	link  nav.LinkType
	conn  *packet.Conn
	raw   syscall.RawConn
	batch *batch
}

// Open starts capturing on the named interface, which must be up.
func Open(name string) (*Conn, error) {
	c, err := open(name)
	if errors.Is(err, os.ErrPermission) {
		return nil, fmt.Errorf("%s: %w; capturing needs root or CAP_NET_RAW", name, err)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return c, nil
}

// Check returns what is the matter with a monitor interface, or nil. It needs no privilege.
func Check(name string) error {
	_, _, err := describe(name)
	return err
}

func open(name string) (*Conn, error) {
	ifi, link, err := describe(name)
	if err != nil {
		return nil, err
	}
	conn, err := packet.Listen(ifi, packet.Raw, unix.ETH_P_ALL, nil)
	if err != nil {
		return nil, err
	}
	raw, err := conn.SyscallConn()
	if err == nil {
		err = tune(raw)
	}
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return &Conn{name: name, link: link, conn: conn, raw: raw, batch: newBatch()}, nil
}

// describe looks up one interface. Package net would list them all, and hides the hardware type.
func describe(name string) (*net.Interface, nav.LinkType, error) {
	req, err := unix.NewIfreq(name)
	if err != nil {
		return nil, 0, ErrMissing
	}
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, 0, os.NewSyscallError("socket", err)
	}
	defer func() { _ = unix.Close(fd) }()

	ask := func(request uint) {
		if err == nil {
			err = unix.IoctlIfreq(fd, request, req)
		}
	}
	ask(unix.SIOCGIFINDEX)
	index := int(req.Uint32())
	ask(unix.SIOCGIFHWADDR)
	link, isMonitor := linkType(req.Uint16())
	ask(unix.SIOCGIFFLAGS)
	switch {
	case errors.Is(err, unix.ENODEV):
		return nil, 0, ErrMissing
	case err != nil:
		return nil, 0, os.NewSyscallError("ioctl", err)
	case !isMonitor:
		return nil, 0, fmt.Errorf("%w; add one, for example: iw dev %s interface add mon0 type monitor", ErrNotMonitor, name)
	case req.Uint16()&unix.IFF_UP == 0:
		return nil, 0, fmt.Errorf("%w; bring it up: ip link set %s up", ErrDown, name)
	}
	return &net.Interface{Index: index, Name: name}, link, nil
}

func linkType(hardware uint16) (nav.LinkType, bool) {
	switch hardware {
	case unix.ARPHRD_IEEE80211_RADIOTAP:
		return nav.Radiotap, true
	case unix.ARPHRD_IEEE80211_PRISM:
		return nav.Prism, true
	case unix.ARPHRD_IEEE80211:
		return nav.Bare, true
	}
	return 0, false
}

// tune asks for the kernel's timestamps and for a queue that outlasts a pause of the reader.
func tune(raw syscall.RawConn) error {
	var err error
	control := raw.Control(func(fd uintptr) {
		set := func(option, value int) error {
			return os.NewSyscallError("setsockopt", unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, option, value))
		}
		// Without CAP_NET_ADMIN the queue is capped by net.core.rmem_max.
		if set(unix.SO_RCVBUFFORCE, queueBytes) != nil {
			err = set(unix.SO_RCVBUF, queueBytes)
		}
		err = errors.Join(err, set(unix.SO_TIMESTAMPNS, 1))
	})
	return errors.Join(control, err)
}

// LinkType returns the kind of radio header in front of each frame.
func (c *Conn) LinkType() nav.LinkType { return c.link }

// Read waits for frames and returns those that are queued, oldest first. It does not allocate:
// the result is valid until the next call. The error is ErrDown once the interface goes down or
// is removed, os.ErrDeadlineExceeded at the deadline, and some other after Close.
func (c *Conn) Read() ([]Packet, error) {
	packets, err := c.batch.read(c.raw)
	if errors.Is(err, unix.ENETDOWN) {
		return nil, fmt.Errorf("%s: %w or was removed", c.name, ErrDown)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", c.name, err)
	}
	return packets, nil
}

// SetReadDeadline sets the time at which Read gives up. The zero time means never.
func (c *Conn) SetReadDeadline(t time.Time) error { return c.conn.SetReadDeadline(t) }

// Dropped returns how many frames the kernel has discarded since the last call, because the
// reader was behind.
func (c *Conn) Dropped() (uint32, error) {
	stats, err := c.conn.Stats()
	if err != nil {
		return 0, fmt.Errorf("%s: %w", c.name, err)
	}
	return stats.Drops, nil
}

// Close ends the capture, and any Read that is waiting.
func (c *Conn) Close() error { return c.conn.Close() }
