package aodv

import "time"

// Constants of RFC 3561 §10 that Config does not hold.
const (
	timeoutBuffer      = 2
	localAddTTL        = 2
	deleteFactor       = 5 // K
	usualHelloInterval = time.Second
)

// Tuning that the RFC does not know.
const (
	// relayGrace lets a relay's route outlive the source's. A packet sent at the last
	// moment then still gets through, and the next one waits for a search.
	relayGrace = 500 * time.Millisecond
	// ringRetries is how many wider rings follow the first when the distance was known.
	ringRetries = 2
	// longestLifetime caps what a neighbour may advertise.
	longestLifetime = 2 * time.Minute
	// longestSearch ends a search that the rate limit has kept waiting.
	longestSearch = 30 * time.Second
)

// The derived values of RFC 3561 §10.

func (c *Config) netTraversalTime() time.Duration {
	return 2 * c.NodeTraversalTime * time.Duration(c.NetDiameter)
}

func (c *Config) ringTraversalTime(ttl int) time.Duration {
	return 2 * c.NodeTraversalTime * time.Duration(ttl+timeoutBuffer)
}

func (c *Config) pathDiscoveryTime() time.Duration { return 2 * c.netTraversalTime() }

func (c *Config) myRouteTimeout() time.Duration { return 2 * c.ActiveRouteTimeout }

func (c *Config) blacklistTimeout() time.Duration {
	return time.Duration(c.RequestRetries) * c.netTraversalTime()
}

func (c *Config) deletePeriod() time.Duration {
	return deleteFactor * max(c.ActiveRouteTimeout, c.HelloInterval)
}

// ackWait is the time for a message to a neighbour and for its answer.
func (c *Config) ackWait() time.Duration { return 2 * c.NodeTraversalTime }

func (c *Config) longestRetransmission() time.Duration {
	return time.Duration(max(c.ProbeTries, longestRun+1)) * c.ackWait()
}

func (c *Config) maxRepairTTL() int { return c.NetDiameter * 3 / 10 }

// reverseLifetime is the life of a route learnt from a request (RFC 3561 §6.5).
func (c *Config) reverseLifetime(hops int) time.Duration {
	return 2*c.netTraversalTime() - 2*time.Duration(min(hops, c.NetDiameter))*c.NodeTraversalTime
}

// widestRing is the greatest TTL of a request that is not meant for the whole mesh.
func (c *Config) widestRing() int { return max(c.NetDiameter/2, 1) }

// seeksEverywhere reports whether a request that has arrived with a TTL set out with a greater one.
func (c *Config) seeksEverywhere(m *message, ttl int) bool {
	return ttl+max(m.hops, len(m.path)) > c.widestRing()
}
