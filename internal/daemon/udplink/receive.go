package udplink

import (
	"cmp"
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"os"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"mcrd/pkg/aodv"
)

// An Arrival is a datagram, or news of one that was sent.
type Arrival struct {
	aodv.Datagram
	// Refused says that the peer's host answered "port unreachable". There is no payload.
	Refused bool
	// Status is set in the radio's verdict on a unicast to the peer, whose interface is then unknown. There is no payload.
	Status *Status
	// ToSubnet says that it was sent to the broadcast address of an IPv4 subnet.
	ToSubnet bool
	// Station is the sender's link-layer address, or nil if that is not known.
	Station net.HardwareAddr
	// Overheard says that it comes from a [ConflictTap].
	Overheard bool
}

// Receive waits for an arrival. The payload is the caller's to keep.
// After Close the error is [net.ErrClosed].
func (c *Conn) Receive() (arrival Arrival, failure error) {
	for {
		err := c.raw.Read(func(fd uintptr) bool {
			arrival, failure = c.next(int(fd))
			return !errors.Is(failure, unix.EAGAIN)
		})
		if err == nil || errors.Is(err, net.ErrClosed) || errors.Is(err, os.ErrDeadlineExceeded) {
			return arrival, cmp.Or(err, failure)
		}
		// An ICMP error while the send buffer is half full is an event of EPOLLERR alone. Go then
		// calls the socket "not pollable" until the next event, which any datagram brings.
		time.Sleep(time.Millisecond)
	}
}

// next returns EAGAIN when nothing waits.
func (c *Conn) next(fd int) (Arrival, error) {
	for {
		arrival, err := c.read(fd, 0)
		if err == nil {
			if c.stations != nil {
				arrival.Station = c.stations.of(arrival.Datagram)
			}
			return arrival, nil
		}
		// An ICMP error fails one call on the socket, and waits in a queue of its own, as a transmit status does.
		drained := errors.Is(err, unix.EAGAIN)
		arrival, err = c.read(fd, unix.MSG_ERRQUEUE)
		if empty := errors.Is(err, unix.EAGAIN); arrival.Refused || arrival.Status != nil || empty && drained || err != nil && !empty {
			arrival.Payload = nil
			return arrival, err
		}
	}
}

func (c *Conn) read(fd, flags int) (Arrival, error) {
	n, oobn, _, from, err := unix.Recvmsg(fd, c.payload, c.oob, flags)
	if err != nil {
		return Arrival{}, err
	}
	var a Arrival
	a.Payload = slices.Clone(c.payload[:n])
	switch from := from.(type) {
	case *unix.SockaddrInet4:
		a.Peer.Addr = netip.AddrFrom4(from.Addr)
	case *unix.SockaddrInet6:
		a.Peer.Addr = netip.AddrFrom16(from.Addr)
	}
	for oob := c.oob[:oobn]; len(oob) > 0; {
		header, data, rest, err := unix.ParseOneSocketControlMessage(oob)
		if err != nil {
			return Arrival{}, err
		}
		// A socket gets only the types that it asked for, and the two families' do not overlap.
		switch first := binary.NativeEndian.Uint32(data); header.Type {
		case unix.IP_TTL, unix.IPV6_HOPLIMIT:
			a.TTL = uint8(first)
		case unix.IP_PKTINFO:
			a.Peer.Interface = int(first)
			// The two addresses of an in_pktinfo are the same for a unicast.
			local, to := net.IP(data[4:8]), net.IP(data[8:12])
			a.ToSubnet = flags == 0 && !to.Equal(local) && to.IsGlobalUnicast()
		case unix.IPV6_PKTINFO:
			a.Peer.Interface = int(binary.NativeEndian.Uint32(data[net.IPv6len:]))
		case unix.IP_RECVERR, unix.IPV6_RECVERR:
			a.Refused = unix.Errno(first) == unix.ECONNREFUSED
		case unix.SCM_WIFI_STATUS:
			a.Status, a.Peer.Addr = parseStatus(a.Payload, first != 0)
		}
		oob = rest
	}
	return a, nil
}
