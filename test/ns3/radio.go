package ns3

import "fmt"

// A Radio is an ad hoc station with a fixed rate.
type Radio struct {
	// Standard is n or ac.
	Standard string
	// MCS is that of one stream, and Width is in MHz.
	MCS, Width, Streams int
	RTS                 bool
}

// String gives the programs' options.
func (r Radio) String() string {
	return fmt.Sprintf("--standard=%s --mcs=%d --width=%d --streams=%d --rts=%t", r.Standard, r.MCS, r.Width, r.Streams, r.RTS)
}
