package radio

import (
	"mcrd/internal/metric"
	"mcrd/internal/radio/nl80211"
)

// rateFor estimates a link's rate in Mb/s from its signal in dBm, as that of the fastest OFDM mode
// that it allows. Later standards are faster, so it errs low.
func rateFor(signal nl80211.Optional[int]) (rate nl80211.Optional[float64]) {
	for i, mode := range metric.OFDM() {
		if signal.Known && (i == 0 || signal.Value >= mode.Sensitivity) {
			rate = nl80211.Some(mode.Rate)
		}
	}
	return rate
}
