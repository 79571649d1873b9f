package survey

import (
	"encoding/binary"
	"errors"

	"golang.org/x/sys/unix"
)

const (
	// etherType is IEEE 802's first for local experiments. A neighbour acknowledges such a frame, and discards it.
	etherType = 0x88b5
	// A burst has so many frames that request their status, and so many that do not. The latter come
	// first and together, so that a driver which only samples status shows few of them.
	requesting, plain = 2, 10
)

// A sender gives the driver unicasts to report on.
type sender struct {
	socket, index int
}

// openSender needs CAP_NET_RAW. The socket has no protocol, and so receives nothing.
func openSender(index int) (sender, error) {
	socket, err := unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	return sender{socket, index}, err
}

func (s sender) close() error { return unix.Close(s.socket) }

// burst sends a few short frames to a station, and returns how many of them requested their status.
// One that the kernel refuses, as when the queue is full, is left out.
func (s sender) burst(station [6]byte) (requested uint64) {
	to := &unix.SockaddrLinklayer{
		Protocol: binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, etherType)),
		Ifindex:  s.index,
		Halen:    uint8(len(station)),
	}
	copy(to.Addr[:], station[:])
	send := func(status int) error {
		return errors.Join(unix.SetsockoptInt(s.socket, unix.SOL_SOCKET, unix.SO_WIFI_STATUS, status),
			unix.Sendto(s.socket, []byte("mcrd doctor --survey"), 0, to))
	}
	for range plain {
		_ = send(0) // the stations' counters say how many left
	}
	for range requesting {
		countIf(&requested, send(1) == nil)
	}
	return requested
}

// answers counts the reports of status that have come since the last call.
func (s sender) answers() (n uint64) {
	for oob := make([]byte, 256); ; {
		_, length, _, _, err := unix.Recvmsg(s.socket, nil, oob, unix.MSG_ERRQUEUE)
		if err != nil {
			return n
		}
		messages, _ := unix.ParseSocketControlMessage(oob[:length]) // what is malformed is no answer
		for _, m := range messages {
			countIf(&n, m.Header.Level == unix.SOL_SOCKET && m.Header.Type == unix.SCM_WIFI_STATUS)
		}
	}
}
