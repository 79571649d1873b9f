package nic

import (
	"time"

	"mcrd/internal/driver"
	"mcrd/internal/linkstate"
	"mcrd/internal/phy"
	"mcrd/internal/research/medium/dcf"
	"mcrd/pkg/nav"
)

// ideal withholds nothing.
var ideal = driver.Profile{
	NumbersAggregates: true, StatusRate: true, StatusRetries: true, Retries: true, Expected: true, Queues: true,
	Survey: driver.Survey{Busy: true, Receiving: true, Sending: true},
}

// A NIC is one station under a driver. Its owner passes on what the station's tap and handlers get.
type NIC[P any] struct {
	station      *dcf.Station[P]
	id, stations int
	modes        []phy.Mode
	codel        bool
	profile      *driver.Profile

	peers     map[int]*peer
	receiving time.Duration // of the frames that the radio began to decode
	last      dcf.Capture   // the station's own latest data or RTS
	shown     dcf.Capture
}

// A peer holds the counters for one other station.
type peer struct {
	received, sent, bytes, failed, retries uint64
	signal                                 linkstate.Optional[int]
	nextSample                             time.Duration
}

// New returns the NIC of one of a medium's stations. A nil profile is a driver that withholds nothing.
// The medium must keep a survey.
func New[P any](m *dcf.Medium[P], cfg dcf.Config, id, stations int, profile *driver.Profile) *NIC[P] {
	if profile == nil {
		profile = &ideal
	}
	return &NIC[P]{
		station: m.Station(id), id: id, stations: stations, modes: cfg.Modes(), codel: cfg.Discipline == dcf.FQCoDel,
		profile: profile, peers: map[int]*peer{},
	}
}

// HasMonitor reports whether the driver allows one beside a running interface.
func (n *NIC[P]) HasMonitor() bool { return n.profile.Monitor != driver.NoMonitor }

// TellsSockets reports whether a socket that asks for a frame's status gets it.
func (n *NIC[P]) TellsSockets() bool { return n.profile.Status != driver.NoStatus }

// Category is the one in which a packet is sent. Under a real driver a broadcast has no priority.
func (n *NIC[P]) Category(to int, wanted dcf.Category) dcf.Category {
	if to == dcf.Broadcast && n.profile != &ideal {
		return dcf.BestEffort
	}
	return wanted
}

func (n *NIC[P]) peer(id int) *peer {
	if n.peers[id] == nil {
		n.peers[id] = new(peer)
	}
	return n.peers[id]
}

// Received counts a packet from another station.
func (n *NIC[P]) Received(from int) { n.peer(from).received++ }

// Hear takes what the station's tap gets, and returns the frame as a monitor shows it, or nil. The result
// lasts until the next call. A station's own RTS, CTS, ACK and repeated attempts stay in the hardware.
func (n *NIC[P]) Hear(c *dcf.Capture) *dcf.Capture {
	if c.Sent {
		if c.Kind == nav.Data || c.Kind == nav.RTS && !c.BlockAckReq {
			n.last = *c
		}
		return nil
	}
	if c.Aggregate == 0 || c.Last {
		n.receiving += c.Airtime
	}
	if !n.shows(c) {
		return nil
	}
	if n.shown = *c; c.Aggregate != 0 {
		n.stamp(&n.shown)
	}
	return &n.shown
}

func (n *NIC[P]) shows(c *dcf.Capture) bool {
	switch n.profile.Monitor {
	case driver.AllFrames:
		return true
	case driver.NoControlFrames:
		return c.Kind == nav.Data
	case driver.OwnTraffic:
		return c.Kind == nav.Data && !c.Damaged && (c.To == n.id || c.To == dcf.Broadcast)
	default:
		return false
	}
}

// stamp gives a subframe the stamp and the number that the driver does.
func (n *NIC[P]) stamp(c *dcf.Capture) {
	switch n.profile.Stamps {
	case driver.EachSubframe:
	case driver.Shared:
		c.Offset = 0
	case driver.LastSubframe:
		c.NoTSFT = !c.Last
	}
	if !n.profile.NumbersAggregates {
		c.Aggregate = 0
	}
}

// Done counts a packet whose sending has ended, and returns the monitor's report on it as Hear does.
// asked says that its socket asked for the status.
func (n *NIC[P]) Done(now time.Duration, size int, asked bool, r dcf.Result) *dcf.Capture {
	if r.Attempts == 0 {
		return nil
	}
	asked = asked && r.To != dcf.Broadcast
	sampled := r.To != dcf.Broadcast && n.count(now, size, asked, r)
	switch status := n.profile.Status; {
	case !n.HasMonitor(), status == driver.NoStatus, status == driver.OnRequest && !asked, status == driver.Sampled && !asked && !sampled:
		return nil
	case status == driver.FalseACK && !asked:
		r.Failed = false
	}

	c := &n.shown
	if *c = n.last; c.Kind == nav.RTS { // which was never answered
		c.Kind, c.Duration = nav.Data, 0
	}
	c.At, c.To, c.Size, c.Rate, c.Retries, c.Failed, c.Offset = now, r.To, size, r.Rate, r.Attempts-1, r.Failed, 0
	if n.profile != &ideal || c.QoS { // mac80211's report has neither field
		c.NoTSFT, c.Aggregate = true, 0
	}
	if !n.profile.StatusRate || c.Mode == nil && r.To != dcf.Broadcast && n.modes[0].Format != phy.Legacy {
		c.Rate, c.Mode = 0, nil
	}
	if !n.profile.StatusRetries {
		c.Retries = 0
	}
	return c
}

// count reports whether the frame is one of those that the driver samples.
func (n *NIC[P]) count(now time.Duration, size int, asked bool, r dcf.Result) (sampled bool) {
	const headers = 34 // mac80211 counts the bytes of the whole frame
	p, retries := n.peer(r.To), uint64(r.Attempts-1)
	p.sent, p.bytes, p.retries = p.sent+1, p.bytes+uint64(size+headers), p.retries+retries
	if r.Failed && (asked || n.profile.Failures != driver.RequestedOnly) {
		p.failed++
	}
	if n.profile.Failures == driver.WithRetries {
		p.failed += retries
	}
	if sampled = now >= p.nextSample; sampled {
		p.nextSample = now + n.profile.StatusInterval
	}
	return sampled
}
