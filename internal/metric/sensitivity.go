package metric

import "slices"

// A Mode is a bit rate of an 802.11 PHY, and the weakest signal at which it can be received.
type Mode struct {
	Rate        float64 // Mb/s
	Sensitivity int     // dBm
}

// DSSS lists the modes of 802.11b, slowest first, with the sensitivities of an ORiNOCO card.
func DSSS() []Mode { return []Mode{{1, -94}, {2, -91}, {5.5, -87}, {11, -82}} }

// OFDM lists the modes of 802.11a and g, slowest first, with the sensitivities that
// IEEE 802.11-2020 table 17-18 requires.
func OFDM() []Mode {
	return []Mode{{6, -82}, {9, -81}, {12, -79}, {18, -77}, {24, -74}, {36, -70}, {48, -66}, {54, -65}}
}

// Sensitivity is the weakest signal, in dBm, at which some mode carries a rate in Mb/s.
// A rate beyond all modes is taken to need what the fastest does.
func Sensitivity(rate float64) int {
	ofdm := OFDM()
	weakest := ofdm[len(ofdm)-1].Sensitivity
	for _, modes := range [...][]Mode{DSSS(), ofdm} {
		if i := slices.IndexFunc(modes, func(m Mode) bool { return m.Rate >= rate }); i >= 0 {
			weakest = min(weakest, modes[i].Sensitivity)
		}
	}
	return weakest
}
