package hwsim

import (
	"encoding/binary"
	"slices"

	"mcrd/internal/phy"
)

const (
	chainLen     = 4
	unusedIndex  = 0xff
	mostAttempts = 31 // mac80211 has five bits for them
)

// A Chain is the HT or VHT rates that the kernel's rate control wants tried for a frame, in order. It is nil for a legacy frame.
type Chain []try

type try struct {
	index, attempts uint8
	rate            float64 // in Mb/s, with the long guard interval
}

// parseChain reads pairs of an index and its attempts, and triples of an index and its flags.
func parseChain(tries, flags []byte) (chain Chain) {
	const isHT, is40MHz, isVHT, is80MHz, is160MHz = 1 << 3, 1 << 5, 1 << 8, 1 << 9, 1 << 10
	for ; len(tries) >= 2 && len(flags) >= 3 && tries[0] != unusedIndex; tries, flags = tries[2:], flags[3:] {
		index, f := int(tries[0]), binary.NativeEndian.Uint16(flags[1:])
		config, mcs := phy.Config{Format: phy.HT, Width: 20, Streams: index/8 + 1}, index%8
		switch {
		case f&isVHT != 0:
			config.Format, config.Streams, mcs = phy.VHT, index/16+1, index%16
		case f&isHT == 0:
			return chain
		}
		switch {
		case f&is40MHz != 0:
			config.Width = 40
		case f&is80MHz != 0:
			config.Width = 80
		case f&is160MHz != 0:
			config.Width = 160
		}
		mode, _ := config.Mode(mcs)
		chain = append(chain, try{tries[0], tries[1], mode.Rate})
	}
	return chain
}

// rateIndex is the place of a legacy rate, in kb/s, in the driver's table for a band. One that the band
// lacks counts as its slowest.
func rateIndex(mhz, kbps int) uint8 {
	rates := []int{1000, 2000, 5500, 11000, 6000, 9000, 12000, 18000, 24000, 36000, 48000, 54000}
	if mhz > 3000 {
		rates = rates[4:]
	}
	return uint8(max(slices.Index(rates, kbps), 0))
}

// rateChain is a status as four pairs of a rate's index and its attempts. The rates of the frame's Chain that
// are faster than the link have failed, and the next has had the attempts that the frame took.
func (s Status) rateChain(mhz int) []byte {
	var pairs []byte
	if s.Attempts > 0 {
		index := rateIndex(mhz, s.Rate)
		for i, t := range s.Chain {
			if index = t.index; t.rate*1000 <= float64(s.Rate) || i == len(s.Chain)-1 {
				break
			}
			pairs = append(pairs, t.index, t.attempts)
		}
		pairs = append(pairs, index, byte(min(s.Attempts, mostAttempts)))
	}
	for len(pairs) < 2*chainLen {
		pairs = append(pairs, unusedIndex, 0)
	}
	return pairs
}
