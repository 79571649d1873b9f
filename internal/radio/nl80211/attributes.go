package nl80211

import (
	"time"

	"golang.org/x/sys/unix"

	"mcrd/internal/linkstate"
	"mcrd/internal/netlinkx"
)

// number reads an unsigned attribute of any width.
func number(a netlinkx.Attrs, kind uint16) linkstate.Optional[uint64] {
	n, ok := a.Get(kind).Uint()
	return linkstate.Optional[uint64]{Value: n, Known: ok}
}

// milliseconds reads a time.
func milliseconds(a netlinkx.Attrs, kind uint16) linkstate.Optional[time.Duration] {
	n, ok := a.Get(kind).Uint()
	return linkstate.Optional[time.Duration]{Value: time.Duration(n) * time.Millisecond, Known: ok}
}

// dBm reads a power level, which is one signed byte.
func dBm(a netlinkx.Attrs, kind uint16) linkstate.Optional[int] {
	if b := a.Get(kind); len(b) == 1 {
		return linkstate.Some(int(int8(b[0])))
	}
	return linkstate.Optional[int]{}
}

// backlog reads the number of waiting packets from a nest of TXQ statistics.
func backlog(a netlinkx.Attrs, kind uint16) linkstate.Optional[int] {
	n, ok := a.Get(kind, unix.NL80211_TXQ_STATS_BACKLOG_PACKETS).Uint()
	return linkstate.Optional[int]{Value: int(n), Known: ok}
}
