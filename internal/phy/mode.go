package phy

import (
	"math"
	"slices"
)

// A Format is a kind of transmission.
type Format uint8

// The formats.
const (
	Legacy Format = iota // 802.11a, b and g
	HT                   // 802.11n
	VHT                  // 802.11ac
)

// A Mode is one way to modulate a frame.
type Mode struct {
	// Rate is in Mb/s.
	Rate float64
	// Sensitivity is the weakest signal at which the mode can be received, in dBm.
	Sensitivity int
	// Config and MCS, which is that of one stream, are zero in a legacy mode.
	Config
	MCS int
}

// DSSS lists the modes of 802.11b, slowest first, with the sensitivities of an ORiNOCO card.
func DSSS() []Mode {
	return legacy([]float64{1, 2, 5.5, 11}, []int{-94, -91, -87, -82})
}

// OFDM lists the modes of 802.11a and g, slowest first, with the sensitivities that
// IEEE 802.11-2020 table 17-18 requires.
func OFDM() []Mode {
	return legacy([]float64{6, 9, 12, 18, 24, 36, 48, 54}, []int{-82, -81, -79, -77, -74, -70, -66, -65})
}

func legacy(rates []float64, sensitivities []int) []Mode {
	modes := make([]Mode, len(rates))
	for i, rate := range rates {
		modes[i] = Mode{Rate: rate, Sensitivity: sensitivities[i]}
	}
	return modes
}

// Sensitivity is the weakest signal, in dBm, at which a link that now has a rate in Mb/s is known to work.
// A rate that no legacy mode has is HT's or VHT's, whose rate control falls back as far as OFDM's slowest.
func Sensitivity(rate float64) int {
	const slowestOFDM = -82
	weakest, isLegacy := math.MaxInt, false
	for _, modes := range [...][]Mode{DSSS(), OFDM()} {
		if i := slices.IndexFunc(modes, func(m Mode) bool { return m.Rate >= rate }); i >= 0 {
			weakest, isLegacy = min(weakest, modes[i].Sensitivity), isLegacy || modes[i].Rate == rate
		}
	}
	if !isLegacy {
		return min(weakest, slowestOFDM)
	}
	return weakest
}

// Fastest returns the fastest of some modes, which are in order of rate, that a signal in dBm allows.
// If it allows none, that is the slowest.
func Fastest(modes []Mode, signal int) Mode {
	for _, m := range slices.Backward(modes) {
		if signal >= m.Sensitivity {
			return m
		}
	}
	return modes[0]
}
