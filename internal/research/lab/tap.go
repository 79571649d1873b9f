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
	last          dcf.Capture // the latest attempt at the packet that is being sent
	buffer        []byte
}

func (taps) Attach(node int, box *sandbox.Box, send func(*Packet)) (Radio, error) {
	r := new(tapRadio)
	err := box.Do(func() (err error) {
		if r.data, err = openTAP(tapData, unix.ARPHRD_ETHER, dcf.Address(node)); err != nil {
			return err
		}
		if r.monitor, err = openTAP(tapMonitor, unix.ARPHRD_IEEE80211_RADIOTAP, dcf.Address(node)); err != nil {
			return errors.Join(err, r.data.Close())
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	r.reader.Go(func() { r.read(send) })
	return r, nil
}

func openTAP(name string, linkType int, mac nav.MAC) (*os.File, error) {
	fd, err := unix.Open(tunDevice, unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, &os.PathError{Op: "open", Path: tunDevice, Err: err}
	}
	if err := makeTAP(fd, name, linkType, mac); err != nil {
		return nil, errors.Join(fmt.Errorf("making the TAP device %s: %w", name, err), unix.Close(fd))
	}
	return os.NewFile(uintptr(fd), name), nil
}

func makeTAP(fd int, name string, linkType int, mac nav.MAC) error {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return err
	}
	request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		return err
	}
	link := &netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: name}}
	if err := netlink.LinkSetHardwareAddr(link, mac[:]); err != nil {
		return err
	}
	if err := unix.IoctlSetInt(fd, unix.TUNSETLINK, linkType); err != nil {
		return err
	}
	return netlink.LinkSetUp(link)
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
				To: Addressee([6]byte(frame)), EtherType: binary.BigEndian.Uint16(frame[12:]),
				Payload: frame[ethernetHeader:], Frame: frame,
			})
		}
	}
}

func (r *tapRadio) Interfaces() (data, monitor string) { return tapData, tapMonitor }

// Receive ignores errors, since an interface that the user took down is merely deaf.
func (r *tapRadio) Receive(_ int, p *Packet) { _, _ = r.data.Write(p.Frame) }

// Hear shows the frames of others. As under mac80211, a node's own RTS, CTS, ACK and repeated
// attempts stay in the hardware, and its monitor gets one report for each packet.
func (r *tapRadio) Hear(c *dcf.Capture, p *Packet) {
	switch {
	case !c.Sent:
		r.show(c, p)
	case c.Kind == nav.Data || c.Kind == nav.RTS:
		r.last = *c
	}
}

func (r *tapRadio) Done(p *Packet, result dcf.Result) {
	if result.Attempts == 0 {
		return
	}
	report := r.last
	if report.Kind == nav.RTS { // which was never answered
		report.Kind, report.Duration = nav.Data, 0
	}
	report.Size, report.Rate, report.Retries, report.Failed = len(p.Payload), result.Rate, result.Attempts-1, result.Failed
	r.show(&report, p)
}

func (r *tapRadio) show(c *dcf.Capture, p *Packet) {
	var payload []byte
	if p != nil {
		payload = p.Payload
	}
	r.buffer = airframe.Append(r.buffer[:0], c, payload)
	_, _ = r.monitor.Write(r.buffer) // as in Receive
}

func (r *tapRadio) Close() error {
	defer r.reader.Wait()
	return errors.Join(r.data.Close(), r.monitor.Close())
}
