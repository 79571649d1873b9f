package uplink

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/mdlayher/netlink"
	rtnetlink "github.com/vishvananda/netlink"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"mcrd/internal/netlinkx"
	"mcrd/pkg/kernelroute"
)

// A kernel reads the state of the network namespace that it was opened in.
type kernel struct {
	links  *rtnetlink.Handle
	routes *netlink.Conn
}

func openKernel() (*kernel, error) {
	links, err := rtnetlink.NewHandle(unix.NETLINK_ROUTE)
	if err != nil {
		return nil, fmt.Errorf("open netlink: %w", err)
	}
	routes, err := netlink.Dial(unix.NETLINK_ROUTE, nil)
	if err != nil {
		links.Close()
		return nil, fmt.Errorf("open netlink: %w", err)
	}
	return &kernel{links, routes}, nil
}

func (k *kernel) close() error {
	k.links.Close()
	return k.routes.Close()
}

// A snapshot is what decides whether uplinks have a way out.
type snapshot struct {
	links  map[string]*rtnetlink.LinkAttrs
	routes []netlinkx.Route // the likeliest first
	addrs  []rtnetlink.Addr // of IPv6
}

func (k *kernel) read(names []string) (s snapshot, err error) {
	// The kernel reports a link or an address as gone, and then drops its IPv4 routes in silence.
	// A question about a link waits for the lock that it holds meanwhile, so the links come first.
	s.links = map[string]*rtnetlink.LinkAttrs{}
	for _, name := range names {
		if link, err := k.links.LinkByName(name); err == nil {
			s.links[name] = link.Attrs()
		} else if !errors.As(err, new(rtnetlink.LinkNotFoundError)) {
			return s, fmt.Errorf("read the state of %s: %w", name, err)
		}
	}
	if s.routes, err = defaultRoutes(k.routes); err != nil {
		return s, fmt.Errorf("read the routes: %w", err)
	}
	slices.SortStableFunc(s.routes, likelier)
	// The change that interrupts a dump also brings an event, and so another reading.
	if s.addrs, err = k.links.AddrList(nil, unix.AF_INET6); err != nil && !errors.Is(err, rtnetlink.ErrDumpInterrupted) {
		return s, fmt.Errorf("read the addresses: %w", err)
	}
	return s, nil
}

// An exit is the way out by one interface in one family, or the reason why there is none.
type exit struct {
	index  int
	via    netip.Addr // zero on a point-to-point link
	source netip.Addr // for probes; if zero, the kernel chooses
	fault  string
}

func (s snapshot) exit(name string, network netip.Prefix) exit {
	const carrier = unix.IFF_LOWER_UP | unix.IFF_RUNNING
	link := s.links[name]
	if link == nil {
		return exit{fault: "no such interface"}
	}
	e := exit{index: link.Index, fault: "no default route"}
	switch {
	case link.RawFlags&unix.IFF_UP == 0:
		e.fault = "the interface is down"
	case link.RawFlags&carrier != carrier:
		e.fault = "no carrier"
	default:
		for _, r := range s.routes {
			i := slices.IndexFunc(r.Hops, func(h netlinkx.Hop) bool { return h.Index == link.Index })
			if i >= 0 && r.Dst == network && r.Lifetime >= 0 {
				return exit{index: link.Index, via: r.Hops[i].Via, source: s.source(r, link.Index)}
			}
		}
	}
	return e
}

// source chooses the address for probes by a route. That of an IPv6 probe cannot be left to the
// kernel, since the checksum covers it. The order follows RFC 6724 §5, rules 3, 5 and 6.
func (s snapshot) source(r netlinkx.Route, index int) (best netip.Addr) {
	if r.Source.IsValid() || r.Dst.Addr().Is4() {
		return r.Source
	}
	highest := -1
	for _, a := range s.addrs {
		addr, _ := netip.AddrFromSlice(a.IP)
		if !addr.Is6() || !addr.IsGlobalUnicast() || a.Flags&unix.IFA_F_TENTATIVE != 0 || r.From.IsValid() && !r.From.Contains(addr) {
			continue
		}
		rank := 0
		for _, merit := range []bool{a.Flags&unix.IFA_F_DEPRECATED == 0, a.LinkIndex == index, !addr.IsPrivate()} {
			if rank *= 2; merit {
				rank++
			}
		}
		if rank > highest {
			best, highest = addr, rank
		}
	}
	return best
}

// lasts returns the time after which the snapshot may be wrong with no event to say so, or zero.
// A route that has expired stays until the kernel collects it, and an advertisement may revive it.
func (s snapshot) lasts() (shortest time.Duration) {
	for _, r := range s.routes {
		left := r.Lifetime + 2*netlinkx.ClockTick
		if r.Lifetime < 0 {
			left = retryTime
		}
		if r.Lifetime != 0 && (shortest == 0 || left < shortest) {
			shortest = left
		}
	}
	return shortest
}

// subscribe returns a socket with the events of links, addresses, nexthop objects and default routes.
func subscribe() (*netlink.Conn, error) {
	conn, err := netlink.Dial(unix.NETLINK_ROUTE, &netlink.Config{Groups: unix.RTMGRP_LINK | 1<<(unix.RTNLGRP_NEXTHOP-1) |
		unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV4_ROUTE | unix.RTMGRP_IPV6_IFADDR | unix.RTMGRP_IPV6_ROUTE})
	if err != nil {
		return nil, fmt.Errorf("subscribe to netlink: %w", err)
	}
	if filter, err := bpf.Assemble(eventFilter()); err == nil {
		_ = conn.SetBPF(filter) // without it, there are only more readings
	}
	return conn, nil
}

// eventFilter drops the events of mcrd's own routes, and of any route but a default one.
func eventFilter() []bpf.Instruction {
	const typeAt, lengthAt, protocolAt = 4, unix.SizeofNlMsghdr + 1, unix.SizeofNlMsghdr + 5
	// BPF loads in network order what netlink has in the host's.
	loaded := func(kind uint16) uint32 {
		return uint32(binary.BigEndian.Uint16(binary.NativeEndian.AppendUint16(nil, kind)))
	}
	return []bpf.Instruction{
		bpf.LoadAbsolute{Off: typeAt, Size: 2},
		bpf.JumpIf{Val: loaded(unix.RTM_NEWROUTE), SkipTrue: 1},
		bpf.JumpIf{Val: loaded(unix.RTM_DELROUTE), SkipFalse: 4},
		bpf.LoadAbsolute{Off: lengthAt, Size: 1},
		bpf.JumpIf{Val: 0, SkipFalse: 3},
		bpf.LoadAbsolute{Off: protocolAt, Size: 1},
		bpf.JumpIf{Val: kernelroute.Protocol, SkipTrue: 1},
		bpf.RetConstant{Val: math.MaxUint32},
		bpf.RetConstant{Val: 0},
	}
}
