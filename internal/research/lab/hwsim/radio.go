package hwsim

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// The errors that a user can cure.
var (
	errNoDriver = errors.New("the kernel has not loaded mac80211_hwsim; as root, run: modprobe mac80211_hwsim radios=0")
	errDenied   = errors.New("mac80211_hwsim radios need CAP_NET_ADMIN; run this as root")
)

// receiveBuffer holds the 200 frames that the driver lets a radio have outstanding.
const receiveBuffer = 1 << 20

// A Radio is a simulated Wi-Fi device with no interface yet. One goroutine may call Next while
// others call the rest.
type Radio struct {
	conn    *genetlink.Conn
	family  genetlink.Family
	address [6]byte // by which the driver knows the radio; its interfaces may have others
	name    string
	mhz     int
}

func dial(port uint32) (*genetlink.Conn, genetlink.Family, error) {
	conn, err := genetlink.Dial(&netlink.Config{PID: port})
	if err != nil {
		return nil, genetlink.Family{}, fmt.Errorf("hwsim: %w", err)
	}
	family, err := conn.GetFamily(familyName)
	if err != nil {
		_ = conn.Close()
		if errors.Is(err, os.ErrNotExist) {
			return nil, family, errNoDriver
		}
		return nil, family, fmt.Errorf("hwsim: %w", err)
	}
	return conn, family, nil
}

// New makes a radio in the caller's network namespace, for use on the channel at mhz. The driver
// allows a namespace one medium, so it must have no other radio. The kernel removes the radio when
// it is closed or its process dies.
func New(mhz int) (*Radio, error) {
	// Linux 6.1 removes a radio when any netlink socket with its maker's port number closes, in any
	// namespace. So the number lies where the kernel picks none: above process IDs, and not negative.
	id := 1<<30 | rand.Uint32N(1<<30)
	conn, family, err := dial(id)
	if err != nil {
		return nil, err
	}
	r := &Radio{conn: conn, family: family, address: [6]byte{2, 'm'}, name: fmt.Sprintf("mcrd%08x", id), mhz: mhz}
	binary.BigEndian.PutUint32(r.address[2:], id)
	if err := r.create(); err != nil {
		_ = conn.Close()
		if errors.Is(err, os.ErrPermission) {
			return nil, errDenied
		}
		return nil, fmt.Errorf("hwsim: making a radio: %w", err)
	}
	return r, nil
}

func (r *Radio) create() error {
	if err := r.conn.SetReadBuffer(receiveBuffer); err != nil {
		return err
	}
	if err := r.request(cmdRegister, netlink.NewAttributeEncoder()); err != nil {
		return err
	}
	e := netlink.NewAttributeEncoder()
	e.Bytes(attrAddress, r.address[:])
	e.Bytes(attrRadioName, []byte(r.name))
	e.Flag(attrNoInterface, true)
	e.Flag(attrDestroyOnClose, true)
	// The driver's first regulatory domain, unlike the world's, lets a radio start a network at 5 GHz.
	e.Uint32(attrCustomDomain, 0)
	err := r.request(cmdNewRadio, e)
	// The radio's number comes back in place of an error code, with the opposite sign.
	if errno, ok := errors.AsType[unix.Errno](err); ok && int32(errno) < 0 {
		return nil
	}
	return err
}

// request sends a command and awaits its outcome. It is for the time before frames flow.
func (r *Radio) request(command uint8, e *netlink.AttributeEncoder) error {
	if err := r.send(command, netlink.Acknowledge, e); err != nil {
		return err
	}
	_, _, err := r.conn.Receive()
	return err
}

func (r *Radio) send(command uint8, flags netlink.HeaderFlags, e *netlink.AttributeEncoder) error {
	data, err := e.Encode()
	if err != nil {
		return err
	}
	message := genetlink.Message{Header: genetlink.Header{Command: command, Version: r.family.Version}, Data: data}
	_, err = r.conn.Send(message, r.family.ID, netlink.Request|flags)
	return err
}

// Name is that of the radio's wiphy.
func (r *Radio) Name() string { return r.name }

// Close removes the radio with its interfaces, and ends a waiting Next.
func (r *Radio) Close() error { return r.conn.Close() }

// Next waits for the radio to send a frame.
func (r *Radio) Next() (Frame, error) {
	for {
		messages, _, err := r.conn.Receive()
		switch {
		case errors.Is(err, unix.EINVAL), errors.Is(err, unix.ENOBUFS):
			// The driver refused a frame for a radio that is down, or a report on one that it had
			// given up; or frames came faster than they were read. To a radio, each is a lost frame.
		case err != nil:
			return Frame{}, fmt.Errorf("hwsim: %w", err)
		case len(messages) == 1 && messages[0].Header.Command == cmdFrame:
			return parseFrame(messages[0].Data)
		}
	}
}

// Report tells the radio how the sending of a frame ended. Its monitors then show the frame.
func (r *Radio) Report(cookie uint64, s Status) error {
	var flags uint32
	if s.Acked {
		flags = flagAcked
	}
	e := netlink.NewAttributeEncoder()
	e.Bytes(attrTransmitter, r.address[:])
	e.Uint64(attrCookie, cookie)
	e.Uint32(attrFlags, flags)
	e.Int32(attrSignal, int32(s.AckDBm))
	e.Bytes(attrTxInfo, s.rateChain(r.mhz))
	return r.send(cmdTxInfo, 0, e)
}

// Hear gives the radio an 802.11 frame without its FCS, which arrived at a rate in kb/s.
func (r *Radio) Hear(frame []byte, kbps, dBm int) error {
	e := netlink.NewAttributeEncoder()
	e.Bytes(attrReceiver, r.address[:])
	e.Bytes(attrFrame, padded(frame))
	e.Uint32(attrRxRate, uint32(rateIndex(r.mhz, kbps)))
	e.Int32(attrSignal, int32(dBm))
	return r.send(cmdFrame, 0, e)
}
