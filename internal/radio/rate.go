package radio

import "mcrd/internal/radio/nl80211"

// rateFor estimates a link's rate in Mb/s from its signal in dBm, by the sensitivities that
// IEEE 802.11-2020 table 17-18 requires of OFDM. Later standards are faster, so it errs low.
func rateFor(signal nl80211.Optional[int]) nl80211.Optional[float64] {
	if !signal.Known {
		return nl80211.Optional[float64]{}
	}
	for _, mode := range [...]struct{ needs, rate int }{{-65, 54}, {-66, 48}, {-70, 36}, {-74, 24}, {-77, 18}, {-79, 12}, {-81, 9}} {
		if signal.Value >= mode.needs {
			return nl80211.Some(float64(mode.rate))
		}
	}
	return nl80211.Some(6.0)
}
