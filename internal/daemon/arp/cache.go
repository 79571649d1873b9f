package arp

import (
	"bytes"
	"maps"
	"net"
	"net/netip"
	"time"
)

const (
	// refreshInterval is less than the 15 s for which Linux at least trusts an entry by default.
	refreshInterval = 10 * time.Second
	// mostEntries is four times what the kernel's own table holds by default.
	mostEntries = 4096
	// mostWritten leaves three quarters of that table to others. All interfaces and namespaces share it,
	// senders' addresses can be made up, and the kernel evicts no entry while it trusts it.
	mostWritten = 256
	// longestTrust is how long that can be by default.
	longestTrust = 45 * time.Second
)

// A Neighbour is an address on the interface with a given index.
type Neighbour struct {
	Addr    netip.Addr
	Ifindex int
}

// A Cache holds what is known of neighbours until one is used. The zero value is ready.
// It is not safe for concurrent use.
type Cache struct {
	entries map[Neighbour]entry
	trusted map[Neighbour]time.Time // until when the kernel may trust each entry written
}

type entry struct {
	station net.HardwareAddr // nil while two stations claim the address
	written time.Time
}

// Learn notes the station from which a neighbour's message was accepted.
func (c *Cache) Learn(nb Neighbour, station net.HardwareAddr) {
	if station == nil || bytes.Equal(c.entries[nb].station, station) {
		return
	}
	if c.entries == nil {
		c.entries = map[Neighbour]entry{}
	}
	if len(c.entries) >= mostEntries {
		for other := range c.entries {
			delete(c.entries, other) // the kernel can still ask for it
			break
		}
	}
	c.entries[nb] = entry{station: station}
}

// Suspect notes the station of a message that may be a replay. If another is known, the kernel
// is left to ask which is right.
func (c *Cache) Suspect(nb Neighbour, station net.HardwareAddr) error {
	switch known, ok := c.entries[nb]; {
	case !ok:
		c.Learn(nb, station)
	case station != nil && known.station != nil && !bytes.Equal(known.station, station):
		c.entries[nb] = entry{}
		return remove(nb)
	}
	return nil
}

// Use makes sure that the kernel can reach a neighbour without asking, if its station is known
// and there is room.
func (c *Cache) Use(now time.Time, nb Neighbour) error {
	e := c.entries[nb]
	if e.station == nil || now.Sub(e.written) < refreshInterval || !c.reserve(now, nb) {
		return nil
	}
	c.entries[nb] = entry{e.station, now}
	return write(nb, e.station)
}

// Station returns a neighbour's link-layer address, or nil if it is not known.
// The kernel's entry comes first, since it may be the administrator's.
func (c *Cache) Station(nb Neighbour) net.HardwareAddr {
	if e, err := read(nb); err == nil && len(e.HardwareAddr) > 0 {
		return e.HardwareAddr
	}
	return c.entries[nb].station
}

// reserve takes or renews one of the places in the kernel's table, and reports whether there was one.
func (c *Cache) reserve(now time.Time, nb Neighbour) bool {
	if _, held := c.trusted[nb]; !held {
		maps.DeleteFunc(c.trusted, func(_ Neighbour, until time.Time) bool { return now.After(until) })
		if len(c.trusted) >= mostWritten {
			return false
		}
	}
	if c.trusted == nil {
		c.trusted = map[Neighbour]time.Time{}
	}
	c.trusted[nb] = now.Add(longestTrust)
	return true
}

// Forget drops the neighbours on an interface that has gone down, as the kernel does.
func (c *Cache) Forget(ifindex int) {
	maps.DeleteFunc(c.entries, func(nb Neighbour, _ entry) bool { return nb.Ifindex == ifindex })
	maps.DeleteFunc(c.trusted, func(nb Neighbour, _ time.Time) bool { return nb.Ifindex == ifindex })
}
