package dcf

import (
	"math"
	"strconv"

	"mcrd/internal/phy"
)

// A Standard is a physical layer: its rates and its timing.
type Standard uint8

// The standards. 802.11g is taken without 802.11b stations, so it has short slots, and 802.11n is at 5 GHz.
const (
	Dot11b Standard = iota
	Dot11a
	Dot11g
	Dot11n
	Dot11ac
)

// Standards lists them all.
func Standards() []Standard { return []Standard{Dot11b, Dot11a, Dot11g, Dot11n, Dot11ac} }

func (s Standard) String() string { return "802.11" + [...]string{"b", "a", "g", "n", "ac"}[s] }

// Format is that of the standard's unicast data.
func (s Standard) Format() phy.Format {
	switch s {
	case Dot11n:
		return phy.HT
	case Dot11ac:
		return phy.VHT
	default:
		return phy.Legacy
	}
}

// Aggregates reports whether the standard has A-MPDUs, and with them MCSs and EDCA.
func (s Standard) Aggregates() bool { return s >= Dot11n }

// MaxAggregate is the longest A-MPDU that a standard with any allows, in bytes.
func (s Standard) MaxAggregate() int {
	if s == Dot11ac {
		return maxVHTAggregate
	}
	return maxHTAggregate
}

// Rates lists the standard's legacy rates, slowest first.
func (s Standard) Rates() []Rate {
	var rates []Rate
	for _, m := range s.legacyModes() {
		rates = append(rates, rateOf(m))
	}
	return rates
}

func (s Standard) legacyModes() []phy.Mode {
	if s == Dot11b {
		return phy.DSSS()
	}
	return phy.OFDM()
}

// A Rate is a bit rate in kb/s.
type Rate int

const (
	// Auto is the fastest legacy rate that the signal to each neighbour allows.
	Auto Rate = 0
	// Mbps is one megabit a second.
	Mbps Rate = 1000
)

func rateOf(m phy.Mode) Rate { return Rate(math.Round(m.Rate * float64(Mbps))) }

// InMbps gives the rate in Mb/s.
func (r Rate) InMbps() float64 { return float64(r) / float64(Mbps) }

// String gives the rate in Mb/s.
func (r Rate) String() string {
	if r == Auto {
		return "auto"
	}
	return strconv.FormatFloat(r.InMbps(), 'f', -1, 64)
}
