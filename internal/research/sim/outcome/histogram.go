package outcome

import (
	"math/bits"
	"time"
)

// subBits splits each doubling of the delay into 256 buckets, so the middle of
// a bucket is within 0.2% of everything in it.
const subBits = 8

// A histogram finds percentiles of any number of delays in constant memory.
type histogram struct {
	buckets  [(64 - subBits) << subBits]int64
	count    int64
	min, max time.Duration
}

func (h *histogram) add(d time.Duration) {
	d = max(d, 0)
	if h.count == 0 {
		h.min = d
	}
	h.min, h.max = min(h.min, d), max(h.max, d)
	h.count++
	shift := max(bits.Len64(uint64(d))-subBits-1, 0)
	h.buckets[shift<<subBits+int(d>>shift)]++
}

// percentile returns the least delay that p percent of the delays do not exceed.
func (h *histogram) percentile(p int64) time.Duration {
	rank := (h.count*p + 99) / 100
	i := 0
	for ; rank > h.buckets[i]; i++ {
		rank -= h.buckets[i]
	}
	shift := max(i>>subBits-1, 0)
	middle := time.Duration(i-shift<<subBits)<<shift + time.Duration(1)<<shift/2
	return min(max(middle, h.min), h.max)
}
