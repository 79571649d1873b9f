package scenario

import (
	"time"

	"mcrd/internal/research/topology"
)

// The limits of a scenario. Each is checked before any work that grows with it.
const (
	MaxSeeds = 10_000

	maxNodes       = topology.MaxNodes
	maxDuration    = 24 * time.Hour
	maxFlows       = 10_000
	maxEvents      = 10_000
	maxPackets     = 1e9       // offered by the CBR, Poisson and ping flows of one run
	maxLegs        = 2_000_000 // of movement, over all nodes
	maxPoints      = 1000      // of a sweep
	maxAxes        = 32        // of a sweep
	maxProtocols   = 64
	maxOwnSettings = 100  // in a protocol's label
	maxDistance    = 1e6  // metres, also of a coordinate either side of zero
	maxSpeed       = 1000 // metres a second
	minRate        = 1e-6 // packets a second
	maxRate        = 1e6
	maxPayload     = 2200 // bytes; with its headers a packet then fits an 802.11 frame
	maxQueue       = 10_000

	maxScenarioBytes = 1 << 20
	maxFlowsBytes    = 4 << 20
	maxMovementBytes = 64 << 20
)
