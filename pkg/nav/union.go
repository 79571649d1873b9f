package nav

import "time"

// A span is the time from start up to end.
type span struct{ start, end time.Duration }

// A union is a set of instants. It remembers only its latest spans, which is enough to
// place a frame that comes a little out of order; what would fall before them is not counted.
type union struct {
	spans [8]span // the first n, in order and apart
	n     int
	// Nothing can be added before floor, once a span has been forgotten.
	floor  time.Duration
	forgot bool
}

// addLatest is add for the usual span, which starts within the latest one. It reports whether s does.
func (u *union) addLatest(s span) (time.Duration, bool) {
	if u.n == 0 {
		return 0, false
	}
	latest := &u.spans[u.n-1]
	if s.start < latest.start || s.start > latest.end {
		return 0, false
	}
	added := max(s.end-latest.end, 0)
	latest.end += added
	return added, true
}

// add puts s in the set and returns how much of it is new.
func (u *union) add(s span) time.Duration {
	if u.forgot {
		s.start = max(s.start, u.floor)
	}
	if s.end <= s.start {
		return 0
	}
	// The spans from lo up to hi touch s, and merge with it.
	hi := u.n
	for hi > 0 && u.spans[hi-1].start > s.end {
		hi--
	}
	lo := hi
	var had time.Duration
	for ; lo > 0 && u.spans[lo-1].end >= s.start; lo-- {
		old := u.spans[lo-1]
		had += old.end - old.start
		s = span{min(s.start, old.start), max(s.end, old.end)}
	}

	switch {
	case lo < hi || u.n < len(u.spans):
		if hi < u.n {
			copy(u.spans[lo+1:], u.spans[hi:u.n])
		}
		u.spans[lo] = s
		u.n += 1 - (hi - lo)
	case lo == 0: // s is itself the oldest
		u.floor, u.forgot = s.end, true
	default:
		u.floor, u.forgot = u.spans[0].end, true
		copy(u.spans[:], u.spans[1:lo])
		u.spans[lo-1] = s
	}
	return s.end - s.start - had
}

// cut ends at t the span that holds t, and returns how much that removes.
func (u *union) cut(t time.Duration) time.Duration {
	for i := u.n - 1; i >= 0; i-- {
		if s := &u.spans[i]; s.start <= t {
			removed := max(s.end-t, 0)
			s.end -= removed
			return removed
		}
	}
	return 0
}
