package nav

import "time"

// maxAggregate is the longest that one A-MPDU lasts (aPPDUMaxTime).
const maxAggregate = 10 * time.Millisecond

// An ampdu gathers the frames of one transmission. Many drivers leave out radiotap's A-MPDU
// field, and no report on a sent frame has it, so it also goes by the frames' times.
type ampdu struct {
	ppdu
	open bool

	declared              bool // by the radio, which gave it a reference
	reference             uint32
	rate                  int
	receiver, transmitter MAC // of the undamaged frames
	// payload is the time that the subframes take, without the preamble.
	payload time.Duration
	// began and arrived are the host's times of the first frame and the latest.
	began, arrived time.Duration
	// stampedLate means that the first subframe had no TSFT and a later one did, as under ath10k.
	stampedLate bool
}

// mayAggregate reports whether f can be a subframe. Only HT and later formats carry A-MPDUs,
// and their preambles tell them from the older ones.
func (f *Frame) mayAggregate() bool {
	switch f.Preamble {
	case 0, ofdmPreamble, shortDSSSPreamble, longDSSSPreamble:
		return f.Aggregated
	default:
		return f.Aggregated || !f.narrow
	}
}

// subframeTime is how long f lasts within an A-MPDU, behind its delimiter and padded to four bytes.
func (f *Frame) subframeTime() time.Duration {
	const delimiter = 4
	if f.Length <= 0 || f.Rate <= 0 {
		return f.Airtime - f.Preamble
	}
	return bitTime(8*(delimiter+align(f.Length, 4)), f.Rate)
}

// bitTime is how long so many bits take at a rate in kb/s.
func bitTime(bits, rate int) time.Duration {
	return time.Duration(bits) * time.Millisecond / time.Duration(rate)
}

// begin opens an A-MPDU with f, which may turn out to be alone.
func (a *ampdu) begin(now time.Duration, f *Frame, at time.Duration, byRadio bool) {
	*a = ampdu{
		open: true, declared: f.Aggregated, reference: f.Aggregate, rate: f.Rate,
		receiver: f.Receiver, transmitter: f.Transmitter,
		payload: f.subframeTime(), began: now, arrived: now,
	}
	a.ppdu.begin(f, at, byRadio)
	if a.declared {
		a.setAirtime()
	}
}

// takes reports whether f is the next subframe.
func (a *ampdu) takes(now time.Duration, f *Frame, at time.Duration, byRadio bool) bool {
	stamped, step := a.byRadio && byRadio, at-a.last
	switch {
	case (now - a.began).Abs() > maxAggregate, stamped && step.Abs() > maxAggregate:
		return false
	case a.declared || f.Aggregated:
		return a.declared == f.Aggregated && a.reference == f.Aggregate
	case f.Rate != a.rate || f.Preamble != a.preamble || f.Sent != a.sent || a.stampedLate:
		return false
	case stamped && step == 0:
		return true
	case !a.sharesLink(f):
		return false
	case stamped:
		return a.subframeApart(step, f.subframeTime())
	default:
		return now-a.arrived < f.Airtime // too soon to have had a preamble of its own
	}
}

// sharesLink reports whether f is unicast data between the same stations, for all that can be read.
func (a *ampdu) sharesLink(f *Frame) bool {
	unicast := func(kind Kind, to MAC) bool { return kind == Data && !to.IsGroup() }
	switch {
	case f.Damaged:
		return !a.intact || unicast(a.kind, a.receiver)
	case !a.intact:
		return unicast(f.Kind, f.Receiver)
	default:
		return unicast(f.Kind, f.Receiver) && a.kind == Data && f.Receiver == a.receiver && f.Transmitter == a.transmitter
	}
}

// subframeApart reports whether a step in TSFT leads to a subframe that lasts for next.
// It does if it has no room for a preamble, or is just the length of either subframe.
func (a *ampdu) subframeApart(step, next time.Duration) bool {
	return step < min(a.tail, next)+a.preamble || (step-a.tail).Abs() <= stampError || (step-next).Abs() <= stampError
}

// add appends a subframe.
func (a *ampdu) add(now time.Duration, f *Frame, at time.Duration, byRadio bool) {
	if a.readHeader(f); !f.Damaged {
		a.receiver, a.transmitter = f.Receiver, f.Transmitter
	}
	a.hasSignal = a.hasSignal || f.Signal != 0
	a.arrived, a.tail = now, f.subframeTime()
	a.payload += a.tail
	a.setAirtime()

	if byRadio && !a.byRadio {
		a.first, a.byRadio, a.stampedLate = at, true, true
	}
	if byRadio == a.byRadio {
		a.last = at
	}
}

func (a *ampdu) setAirtime() {
	a.airtime = a.preamble + a.payload
	if a.rate > 0 {
		a.airtime = a.preamble + (a.payload + bitTime(serviceAndTail, a.rate) + symbolTime - 1).Truncate(symbolTime)
	}
}
