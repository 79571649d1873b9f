package lab

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/research/lab/sandbox"
	"mcrd/internal/research/medium/airframe"
	"mcrd/internal/research/medium/dcf"
	"mcrd/pkg/nav"
)

const (
	tunDevice             = "/dev/net/tun"
	tapData, tapMonitor   = "wlan0", "mon0"
	ethernetHeader        = 14
	largestEthernetPacket = ethernetHeader + 1<<16
)

// taps is the default backend.
type taps struct{}

// A tapRadio is an Ethernet TAP for data, and a radiotap one that is only written to.
type tapRadio struct {
	data, monitor *os.File
	reader        sync.WaitGroup
	buffer        []byte
}

func (taps) Attach(node int, box *sandbox.Box, send func(*Packet)) (Radio, error) {
	return sandbox.Open(box, func() (Radio, error) {
		data, err := openTAP(tapData, unix.ARPHRD_ETHER, dcf.Address(node))
		if err != nil {
			return nil, err
		}
		monitor, err := openTAP(tapMonitor, unix.ARPHRD_IEEE80211_RADIOTAP, dcf.Address(node))
		if err != nil {
			return nil, errors.Join(err, data.Close())
		}
		r := &tapRadio{data: data, monitor: monitor}
		r.reader.Go(func() { r.read(send) })
		return r, nil
	})
}

func openTAP(name string, linkType int, mac nav.MAC) (*os.File, error) {
	link := &netlink.Tuntap{
		LinkAttrs: netlink.LinkAttrs{Name: name},
		Mode:      netlink.TUNTAP_MODE_TAP, Flags: netlink.TUNTAP_NO_PI, Queues: 1, NonPersist: true,
	}
	if err := netlink.LinkAdd(link); err != nil {
		return nil, fmt.Errorf("making the TAP device %s: %w", name, err)
	}
	file := link.Fds[0]
	err := errors.Join(
		netlink.LinkSetHardwareAddr(link, mac[:]),
		unix.IoctlSetInt(int(file.Fd()), unix.TUNSETLINK, linkType),
		netlink.LinkSetUp(link),
	)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("setting up the TAP device %s: %w", name, err), file.Close())
	}
	return file, nil
}

// read sends what the node transmits, until the device is closed or the user deletes it.
func (r *tapRadio) read(send func(*Packet)) {
	buffer := make([]byte, largestEthernetPacket)
	for {
		n, err := r.data.Read(buffer)
		if err != nil {
			return
		}
		if frame := slices.Clone(buffer[:n]); n >= ethernetHeader {
			send(&Packet{
				To: NodeOf([6]byte(frame)), EtherType: binary.BigEndian.Uint16(frame[12:]),
				Payload: frame[ethernetHeader:], Frame: frame,
			})
		}
	}
}

func (r *tapRadio) Interfaces() (data, monitor string) { return tapData, tapMonitor }

// Receive ignores errors, since an interface that the user took down is merely deaf.
func (r *tapRadio) Receive(_ int, p *Packet) { _, _ = r.data.Write(p.Frame) }

func (r *tapRadio) Hear(c *dcf.Capture, p *Packet) {
	var payload []byte
	if p != nil {
		payload = p.Payload
	}
	r.buffer = airframe.Append(r.buffer[:0], c, payload)
	_, _ = r.monitor.Write(r.buffer) // as in Receive
}

// Done has nothing to do: Hear has had the report.
func (r *tapRadio) Done(*Packet, dcf.Result) {}

func (r *tapRadio) Close() error {
	defer r.reader.Wait()
	return errors.Join(r.data.Close(), r.monitor.Close())
}
