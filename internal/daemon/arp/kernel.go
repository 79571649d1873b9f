package arp

import (
	"errors"
	"fmt"
	"net"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// write makes an entry that ages like any other, so there is nothing to undo.
func write(nb Neighbour, station net.HardwareAddr) error {
	e, err := read(nb)
	if err != nil || isStatic(e) {
		return err
	}
	e.State, e.HardwareAddr = netlink.NUD_REACHABLE, station
	return describe("set", nb, netlink.NeighSet(e))
}

func remove(nb Neighbour) error {
	e, err := read(nb)
	if err != nil || isStatic(e) || e.HardwareAddr == nil {
		return err
	}
	return describe("delete", nb, netlink.NeighDel(e))
}

// isStatic reports whether an entry is the administrator's, or another program's.
func isStatic(e *netlink.Neigh) bool {
	return e.State&(netlink.NUD_PERMANENT|netlink.NUD_NOARP) != 0 || e.Flags&netlink.NTF_EXT_LEARNED != 0 || e.FlagsExt != 0
}

// read returns the kernel's entry, or a blank one. The library can only list the whole table.
func read(nb Neighbour) (*netlink.Neigh, error) {
	addr := nb.Addr.AsSlice()
	family := nl.GetIPFamily(addr)
	request := nl.NewNetlinkRequest(unix.RTM_GETNEIGH, 0)
	request.AddData(&netlink.Ndmsg{Family: uint8(family), Index: uint32(nb.Ifindex)})
	request.AddData(nl.NewRtAttr(netlink.NDA_DST, addr))
	answers, err := request.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWNEIGH)
	if errors.Is(err, unix.ENOENT) || err == nil && len(answers) == 0 {
		return &netlink.Neigh{Family: family, LinkIndex: nb.Ifindex, IP: addr}, nil
	}
	if err != nil {
		return nil, describe("read", nb, err)
	}
	e, err := netlink.NeighDeserialize(answers[0])
	return e, describe("read", nb, err)
}

// describe passes over an entry that has just gone.
func describe(verb string, nb Neighbour, err error) error {
	if err == nil || errors.Is(err, unix.ENOENT) {
		return nil
	}
	return fmt.Errorf("%s the neighbour entry of %v: %w", verb, nb.Addr, err)
}
