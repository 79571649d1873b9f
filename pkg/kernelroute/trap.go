package kernelroute

import (
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// A tun is the device behind the trap. It is not persistent, so the kernel removes it and its
// routes however the process ends. It offers no offloads, so packets arrive segmented and
// with finished checksums.
type tun struct {
	file  *os.File
	index int // guarded by Table.mu

	reading sync.Mutex
	buf     []byte
}

// TrapNextHop returns the next hop that the trap's routes can have in the family of dst. No host has that
// address. By it a netfilter rule can tell that a packet has no route after destination NAT, when
// the output hook still names the interface of the first lookup.
func TrapNextHop(dst netip.Addr) netip.Addr {
	if dst.Is4() {
		return netip.AddrFrom4([4]byte{192, 0, 0, 8}) // the dummy address of RFC 7600
	}
	return netip.AddrFrom16([16]byte{0xfe, 0x80, 14: 0x06, 15: 0x54})
}

// SetTrapNextHop gives the trap's routes [TrapNextHop], or takes it away. At first they have none.
func (t *Table) SetTrapNextHop(on bool) error {
	return t.locked(func() error {
		if on == t.trapHasNextHop {
			return nil
		}
		t.trapHasNextHop = on
		return t.retryOn(t.sync())
	})
}

func openTUN() (*tun, error) {
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, fmt.Errorf("open /dev/net/tun (is the tun module loaded, and the device passed to the container?): %w", err)
	}
	// The runtime's poller cannot wait on a descriptor that had no device when it was added.
	if err := createDevice(fd); err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return &tun{file: os.NewFile(uintptr(fd), TrapName), buf: make([]byte, math.MaxUint16)}, nil
}

func createDevice(fd int) error {
	req, err := unix.NewIfreq(TrapName)
	if err != nil {
		return err
	}
	req.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI | unix.IFF_TUN_EXCL)
	switch err := unix.IoctlIfreq(fd, unix.TUNSETIFF, req); {
	case err == nil:
		return nil
	case errors.Is(err, unix.EBUSY):
		return fmt.Errorf("create %s (is another mcrd running in this network namespace?): %w", TrapName, err)
	case errors.Is(err, unix.EPERM):
		return fmt.Errorf("create %s (run as root, or with CAP_NET_ADMIN and CAP_NET_RAW): %w", TrapName, err)
	default:
		return fmt.Errorf("create %s: %w", TrapName, err)
	}
}

func (d *tun) recreate() error {
	raw, err := d.file.SyscallConn()
	if err != nil {
		return err
	}
	var created error
	err = raw.Control(func(fd uintptr) { created = createDevice(int(fd)) })
	return errors.Join(err, created)
}

// raiseTrap makes sure that the device exists and is up. It gets the largest MTU of the mesh
// interfaces, since only the link that a packet takes may limit it.
func (t *Table) raiseTrap() error {
	link, err := t.kernel.LinkByName(TrapName)
	if linkGone(err) {
		if err := t.tun.recreate(); err != nil {
			return err
		}
		link, err = t.kernel.LinkByName(TrapName)
	}
	if err != nil {
		return fmt.Errorf("read %s: %w", TrapName, err)
	}
	t.tun.index = link.Attrs().Index
	var mtus []int
	for _, l := range t.links {
		if l.Index != 0 {
			mtus = append(mtus, min(l.MTU, math.MaxUint16))
		}
	}
	if len(mtus) > 0 && slices.Max(mtus) != link.Attrs().MTU {
		err = t.kernel.LinkSetMTU(link, slices.Max(mtus))
	}
	if link.Attrs().Flags&net.FlagUp == 0 {
		err = errors.Join(err, t.kernel.LinkSetUp(link))
	}
	if err != nil {
		return fmt.Errorf("configure %s: %w", TrapName, err)
	}
	return nil
}

// ReadPacket waits for a unicast packet, local or forwarded, that is bound for a mesh prefix
// and has no route. Its only error is os.ErrClosed, after Close.
func (t *Table) ReadPacket() (Packet, error) {
	d := t.tun
	d.reading.Lock()
	defer d.reading.Unlock()
	for {
		n, err := d.file.Read(d.buf)
		if errors.Is(err, os.ErrClosed) {
			return Packet{}, os.ErrClosed
		}
		if err != nil {
			time.Sleep(settleTime) // someone has deleted the device; Sync brings it back
			continue
		}
		if p, ok := parsePacket(d.buf[:n]); ok {
			return p, nil
		}
	}
}
