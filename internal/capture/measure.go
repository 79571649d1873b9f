package capture

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"mcrd/pkg/nav"
)

// maxRadios bounds the 802.11 interfaces of one capture.
const maxRadios = 256

// A Result is the load in a capture.
type Result struct {
	// Radios are in the order of their first frames. Each has its own clock.
	Radios []Radio
	// Skipped counts the packets that are not 802.11.
	Skipped uint64
}

// Totals is the sum over all radios.
func (r *Result) Totals() nav.Totals {
	var sum nav.Totals
	for i := range r.Radios {
		t := &r.Radios[i].Totals
		sum.Frames += t.Frames
		sum.Damaged += t.Damaged
		sum.RTS += t.RTS
		sum.CTS += t.CTS
		sum.NAV += t.NAV
		sum.Airtime += t.Airtime
	}
	return sum
}

// Channels is the sum over all radios for each channel, by frequency.
func (r *Result) Channels() []Channel {
	var sums []Channel
	for i := range r.Radios {
		for _, c := range r.Radios[i].Channels {
			at, found := slices.BinarySearchFunc(sums, c, byFrequency)
			if !found {
				sums = slices.Insert(sums, at, Channel{Frequency: c.Frequency})
			}
			sums[at].Airtime += c.Airtime
			sums[at].Listened += c.Listened
		}
	}
	return sums
}

// Measure reads a capture to its end. Each radio's series has the given interval, widened
// if it would pass [MaxPoints]; an interval of 0 is chosen to suit the capture's length.
//
// When reading fails part of the way through, Measure returns the result so far with
// the error. With any other error the result is nil.
func Measure(r io.Reader, interval time.Duration) (*Result, error) {
	src, err := open(r)
	if errors.Is(err, ErrCutShort) && errors.Unwrap(err) == nil { // a decompressor says where itself
		return nil, fmt.Errorf("%w in its header", err)
	} else if err != nil {
		return nil, err
	}
	m := measurement{interval: interval}
	var p packet
	for err == nil {
		if err = src.next(&p); err == nil {
			err = m.add(&p)
		} else if !errors.Is(err, io.EOF) {
			err = classify(err)
		}
	}
	if refusal := m.refusal(src); refusal != nil {
		return nil, refusal
	}

	result := &Result{Skipped: m.skipped}
	for _, rec := range m.recorders {
		result.Radios = append(result.Radios, rec.finish())
	}
	if errors.Is(err, io.EOF) {
		return result, nil
	}
	return result, fmt.Errorf("packet %d: %w", m.packets+1, err)
}

// A measurement hands each packet to its radio's recorder.
type measurement struct {
	interval  time.Duration
	recorders []*recorder
	packets   uint64
	skipped   uint64 // from interfaces that are not 802.11
	wrapped   uint64 // PPI headers on something that is not 802.11
	foreign   *Interface

	// The last packet's interface and recorder, which are nearly always the next one's too.
	iface    *Interface
	recorder *recorder
}

func (m *measurement) add(p *packet) error {
	if !p.iface.Link.Supported() {
		m.packets++
		m.skipped++
		m.foreign = p.iface
		return nil
	}
	if p.iface != m.iface {
		// An interface that a later section describes in the same way is the same radio.
		i := slices.IndexFunc(m.recorders, func(r *recorder) bool { return r.radio.Interface == *p.iface })
		if i < 0 {
			if i = len(m.recorders); i == maxRadios {
				return fmt.Errorf("the capture has more than %d radios; split it by frame.interface_id with tshark", maxRadios)
			}
			m.recorders = append(m.recorders, newRecorder(*p.iface, m.interval))
		}
		m.iface, m.recorder = p.iface, m.recorders[i]
	}
	m.packets++
	if err := m.recorder.record(p); err != nil && errors.Is(err, nav.ErrLinkType) {
		m.wrapped++
	}
	return nil
}

// refusal is the error for a capture of something other than 802.11.
// One from a monitor that heard nothing is no error.
func (m *measurement) refusal(src source) error {
	switch described := src.interfaces(); {
	case m.wrapped > 0 && m.wrapped+m.skipped == m.packets:
		return fmt.Errorf("%w: its PPI headers hold another link type; %s", ErrNotWiFi, monitorAdvice)
	case len(m.recorders) > 0, slices.ContainsFunc(described, func(i *Interface) bool { return i.Link.Supported() }):
		return nil
	case m.foreign != nil:
		return notWiFi(append([]*Interface{m.foreign}, described...))
	case len(described) > 0:
		return notWiFi(described)
	default:
		return nil
	}
}
