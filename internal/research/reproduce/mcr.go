package reproduce

import (
	"math"

	"mcrd/internal/research/sim/outcome"
)

func mcrStudies(quick bool) []study {
	return []study{mcrWindow(), mcrServiceTime(), mcrCell(quick), mcrGrid(quick), mcrSources(quick), mcrRates(quick)}
}

// mcrRivals returns the protocols that the paper compares.
func mcrRivals() (aodv, lbar, mcr protocol) {
	// The paper's AODV answers a break with a RERR and leaves the search to the source (§3.3).
	return protocol{"AODV", "aodv", set("repair", "none")}, protocol{"LBAR", "lbar", nil}, protocol{"MCR", "mcr", nil}
}

// controlOrders is the logarithm of the overhead, whose differences are orders of magnitude.
func controlOrders() measure {
	return measure{func(r outcome.Run) float64 { return math.Log10(float64(max(r.ControlPackets, 1))) }, 2}
}
