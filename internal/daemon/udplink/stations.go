package udplink

import (
	"net"

	"golang.org/x/net/bpf"

	"mcrd/pkg/aodv"
)

// mostUnmatched bounds the frames whose datagrams have yet to be read, or never will be.
const mostUnmatched = 128

// stations finds the station that sent a datagram, which a UDP socket does not tell. Its tap
// has each frame before the socket has the datagram, so it never waits.
type stations struct {
	tap       *tap
	unmatched map[frame]net.HardwareAddr
}

type frame struct {
	from    aodv.Hop
	payload string
}

func openStations(ipv6 bool) (*stations, error) {
	t, err := openTap(ipv6, bpf.RetConstant{Val: longestFrame})
	if err != nil {
		return nil, err
	}
	return &stations{t, map[frame]net.HardwareAddr{}}, nil
}

// of returns nil for a datagram that came in fragments, or from this host.
func (s *stations) of(d aodv.Datagram) net.HardwareAddr {
	wanted := frame{d.Peer, string(d.Payload)}
	if station, ok := s.unmatched[wanted]; ok {
		delete(s.unmatched, wanted)
		return station
	}
	for range mostUnmatched {
		seen, err := s.tap.next(false)
		if err != nil {
			break
		}
		f := frame{seen.Peer, string(seen.Payload)}
		if f == wanted {
			return seen.Station
		}
		if len(s.unmatched) >= mostUnmatched {
			clear(s.unmatched)
		}
		s.unmatched[f] = seen.Station
	}
	return nil
}
