package radio

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/vishvananda/netlink"
)

const (
	// neighboursStale is the age at which the copy of the kernel's table is read again if needed.
	neighboursStale = time.Second
	// maxNeighbours bounds the addresses that are kept. It is four times the kernel's default limit.
	maxNeighbours = 4096
	// maxAddresses bounds the addresses of one neighbour, and so the reports that one frame causes.
	maxAddresses = 16
)

// neighbours is a copy of the kernel's neighbour table for one interface. It is read on demand,
// which costs an idle node nothing. Its maps are replaced whole and never changed.
type neighbours struct {
	own    mac // zero while the interface is missing
	macs   map[netip.Addr]mac
	addrs  map[mac][]netip.Addr
	readAt time.Time
}

// refreshNeighbours returns a copy of the kernel's table that is at most maxAge old.
func (r *Radio) refreshNeighbours(maxAge time.Duration) neighbours {
	r.mu.Lock()
	table := r.neighbours
	r.mu.Unlock()
	if time.Since(table.readAt) < maxAge {
		return table
	}
	if fresh, err := readNeighbours(r.opts.Interface, table); err == nil {
		table = fresh
	} else {
		r.log.Debug("cannot read the neighbour table", "error", err)
	}
	table.readAt = time.Now()

	r.mu.Lock()
	defer r.mu.Unlock()
	r.neighbours = table
	return table
}

func readNeighbours(name string, previous neighbours) (neighbours, error) {
	link, err := findLink(name)
	if err != nil {
		return neighbours{}, err
	}
	entries, err := netlink.NeighList(link.Attrs().Index, netlink.FAMILY_ALL)
	// A table that changed during the dump is as good as one that changed just after.
	if err != nil && !errors.Is(err, netlink.ErrDumpInterrupted) {
		return neighbours{}, fmt.Errorf("%s: listing neighbours: %w", name, err)
	}
	table := neighbours{macs: make(map[netip.Addr]mac), addrs: make(map[mac][]netip.Addr)}
	if own := link.Attrs().HardwareAddr; len(own) == len(mac{}) {
		table.own = mac(own)
	}
	for _, entry := range entries {
		ip, ok := netip.AddrFromSlice(entry.IP)
		if !ok || entry.State&netlink.NUD_NOARP != 0 {
			continue
		}
		ip = ip.Unmap()
		// An entry loses its MAC when the neighbour stops answering, which is just when the
		// failures of the frames still queued for it need a name.
		addr, known := previous.macs[ip]
		if len(entry.HardwareAddr) == len(mac{}) {
			addr, known = mac(entry.HardwareAddr), true
		}
		if known && len(table.macs) < maxNeighbours && len(table.addrs[addr]) < maxAddresses {
			table.macs[ip] = addr
			table.addrs[addr] = append(table.addrs[addr], ip)
		}
	}
	return table, nil
}

func findLink(name string) (netlink.Link, error) {
	link, err := netlink.LinkByName(name)
	if errors.As(err, new(netlink.LinkNotFoundError)) {
		return nil, fmt.Errorf("%s: no such interface", name)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return link, nil
}

// Meet notes the station from which a neighbour's message came. The kernel learns that only when
// unicasts pass, a link is judged before then, and a monitor cannot read an encrypted frame.
func (r *Radio) Meet(neighbour netip.Addr, station net.HardwareAddr) {
	if len(station) != len(mac{}) {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.met) >= maxNeighbours {
		clear(r.met)
	}
	r.met[neighbour] = mac(station)
}
