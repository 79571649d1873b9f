package nic

import (
	"time"

	"mcrd/internal/driver"
	"mcrd/internal/linkstate"
)

// Readings returns what nl80211 would.
func (n *NIC[P]) Readings(now time.Duration) linkstate.Readings {
	r := linkstate.Readings{Wireless: true, Modes: n.modes, Survey: n.survey(now)}
	if n.profile != &ideal {
		r.Driver = n.profile
	}
	if n.profile.Queues {
		r.Queue, r.QueueLimit, r.CoDel = linkstate.Some(n.station.QueueLen()), linkstate.Some(n.station.QueueCap()), n.codel
	}
	for id := range n.stations {
		if near := id != n.id && n.station.InRange(id); near || n.peers[id] != nil {
			s := n.describe(id, near)
			r.Stations, r.Queue.Value = append(r.Stations, s), r.Queue.Value-s.Backlog.Value
		}
	}
	return r
}

func (n *NIC[P]) survey(now time.Duration) linkstate.Optional[linkstate.SurveyTotals] {
	has, totals := n.profile.Survey, linkstate.SurveyTotals{Active: now, Busy: n.station.Busy()}
	if has.Sending {
		totals.Sending = linkstate.Some(n.station.Sending())
	}
	switch {
	case has.Busy:
	case has.Receiving && has.Sending:
		totals.Busy = min(n.receiving+totals.Sending.Value, totals.Busy) // frames that overlap count once
	default:
		return linkstate.Optional[linkstate.SurveyTotals]{}
	}
	return linkstate.Some(totals)
}

// describe gives a station that has gone out of range the signal that it last had.
func (n *NIC[P]) describe(id int, near bool) linkstate.Station {
	s, p := n.station.Peer(id), n.peer(id)
	if near {
		p.signal = s.Signal
	}
	s.Signal = p.signal
	if n.profile.Failures == driver.WholeInterface {
		p = n.totals()
	}
	s.Received, s.Sent, s.SentBytes, s.Failed = linkstate.Some(p.received), linkstate.Some(p.sent), linkstate.Some(p.bytes), linkstate.Some(p.failed)
	if n.profile.Retries {
		s.Retries = linkstate.Some(p.retries)
	}
	if !n.profile.Expected {
		s.Expected = linkstate.Optional[float64]{}
	}
	if n.profile.Queues {
		s.Backlog = linkstate.Some(n.station.Backlog(id))
	}
	return s
}

func (n *NIC[P]) totals() *peer {
	var all peer
	for _, p := range n.peers {
		all.received, all.sent, all.bytes, all.failed = all.received+p.received, all.sent+p.sent, all.bytes+p.bytes, all.failed+p.failed
	}
	return &all
}
