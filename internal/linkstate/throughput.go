package linkstate

// The model of an aggregating link is Minstrel's. Times are in microseconds, so that bits over them are Mb/s.
const (
	typicalBits = 8 * 1200
	// preambleTime is the part of accessTime, which each transmission costs beside its packets, in which the radio sends.
	accessTime, preambleTime = 180, 40
	// An aggregate holds up to longestAggregate packets, and lasts up to longestTransmission.
	longestAggregate, longestTransmission = 32, 4000
)

// throughput is what a link that loses nothing carries at a rate, with up to so many packets in each transmission.
func throughput(rate, packets float64) float64 {
	bits := min(packets*typicalBits, max(longestTransmission*rate, typicalBits))
	return bits / (bits/rate + accessTime)
}

// whenFull is the expected throughput that a station would have with full aggregates. Minstrel reckons with those
// that it has seen, so under light traffic it expects 50 Mb/s of a link that would carry 500.
func whenFull(s Station, rate float64) float64 {
	if s.Backlog.Value >= longestAggregate {
		return s.Expected.Value
	}
	return s.Expected.Value * throughput(rate, longestAggregate) / throughput(rate, 1)
}
