package nav

import "time"

// maxLatency is how much later than it ended the host may learn of a frame.
const maxLatency = 20 * time.Millisecond

// A timeline works out when each transmission was on the air.
type timeline struct {
	stamps stampDetector
	// shift keeps the line continuous where a frame proved to be out of place.
	shift time.Duration
	// lag is from the latest TSFT to the end of its transmission, when the host learnt of it.
	lag time.Duration

	// recent holds the transmission that is being placed and the one before, in turns.
	recent  [2]ppdu
	turn    uint8
	skipped bool          // the one before took the short cut, and is not in recent
	end     time.Duration // of the one before
}

// overlaps reports whether f, if stamped as radiotap asks, began before the last intact frame ended.
func (t *timeline) overlaps(f *Frame, at time.Duration) bool {
	return at-f.Preamble+t.shift < t.end-stampError && !f.Damaged
}

// placeSettled is place for a lone frame that is known to be stamped as radiotap asks. It is
// a short cut that weighs no evidence, and nearly every frame of a legacy radio takes it.
func (t *timeline) placeSettled(f *Frame, at time.Duration) span {
	start := at - f.Preamble + t.shift
	end := start + f.Airtime
	if t.lag, t.skipped = end-at, true; !f.Damaged {
		t.end = end
	}
	return span{start, end}
}

// next makes room for the next transmission, which the caller fills in and gives to place.
func (t *timeline) next() *ppdu {
	if t.skipped {
		t.recent[t.turn&1], t.skipped = ppdu{}, false
	}
	t.turn ^= 1
	return &t.recent[t.turn&1]
}

// place returns the time that p took.
func (t *timeline) place(p *ppdu) span {
	previous := &t.recent[^t.turn&1]
	p.answersReport = previous.isOpenReport() && p.continues(previous)
	switch {
	case p.byRadio:
		t.end = t.endByRadio(previous, p)
		t.lag = t.end - p.last
	case t.reportedAfterReply(previous, p):
		end := t.end - p.reserved
		p.closed = true
		return span{end - p.airtime, end}
	default:
		t.end = t.startByHost(previous, p) + p.airtime
	}
	return span{t.end - p.airtime, t.end}
}

// endByRadio goes by p's TSFT. Where the transmission before it proves to have been out of place,
// the line is shifted to suit, since only the distances along it matter.
func (t *timeline) endByRadio(previous, p *ppdu) time.Duration {
	if previous.isEvidence() && p.isEvidence() && t.stamps.revise(previous, p) {
		t.shift = t.end - t.stamps.likeliest.end(previous)
	}
	end := t.stamps.likeliest.end(p) + t.shift
	var late time.Duration // how much later than p's stamp allows the report was placed
	if p.answersReport {
		late = t.end + previous.reserved - p.reserved - end
	} else if previous.isOpenReport() {
		late = max(t.end+previous.reserved-(end-p.airtime), 0)
	}
	if late.Abs() > maxLatency {
		return end
	}
	t.shift += late
	return end + late
}

// reportedAfterReply reports whether the radio showed the acknowledgement of p before p itself.
func (t *timeline) reportedAfterReply(previous, p *ppdu) bool {
	return p.sent && previous.kind.acknowledges() && !previous.answersReport && previous.continues(p) &&
		p.last+t.lag-p.airtime < t.end
}

// startByHost has p end when it arrived, unless the transmission before it shows that to be wrong.
func (t *timeline) startByHost(previous, p *ppdu) time.Duration {
	start := p.last + t.lag - p.airtime
	better := start
	if sifs := previous.reserved - p.airtime - p.reserved; p.continues(previous) && !previous.closed && sifs > 0 && sifs <= maxSIFS {
		better = t.end + sifs
	} else if start < t.end && (p.sent || !previous.byRadio) && previous.airtime > 0 && p.airtime > 0 {
		// They came in one batch, but had the air in turn.
		better = t.end
		if previous.kind == Data && p.kind == Data && !previous.closed {
			better += previous.reserved
		}
	}
	if (better - start).Abs() <= maxLatency+p.airtime {
		return better
	}
	return start
}
