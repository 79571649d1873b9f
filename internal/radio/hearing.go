package radio

import "time"

// A monitor is deaf once the driver has received deafFrames that it did not show, over at least
// deafAfter. The time allows for a reader that is merely behind.
const (
	deafFrames = 10
	deafAfter  = 2 * time.Second
)

// hearing tells a deaf monitor from a quiet channel. Silence alone proves nothing, and nor does
// survey time, which counts noise too: only frames that the driver says it received do.
type hearing struct {
	deaf   bool
	fresh  bool // the monitor has shown a received frame since the last comparison
	missed uint64
	since  time.Duration // of the first missed frame
}

// heard notes that the monitor showed a frame from another station.
func (h *hearing) heard() { *h = hearing{fresh: true} }

// compare takes the number of frames that the driver received since the last call.
func (h *hearing) compare(now time.Duration, received uint64) {
	if h.fresh {
		h.fresh = false
		return
	}
	if h.missed == 0 {
		h.since = now
	}
	h.missed += received
	h.deaf = h.deaf || h.missed >= deafFrames && now-h.since >= deafAfter
}
