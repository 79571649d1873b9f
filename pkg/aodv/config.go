package aodv

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// Config holds a node's policies and constants. Start from a [Preset].
type Config struct {
	// Metric chooses among paths.
	Metric Metric
	// Margin is the fraction by which a path's cost must beat another's to count as better.
	Margin float64
	// Duplicates is how many better copies of one request a relay forwards after the first.
	Duplicates int
	// Detour is how many hops past the shortest path a metric's search must reach.
	Detour int
	// ReplyWait is how long a destination collects copies before its second reply.
	ReplyWait time.Duration
	// CongTestInterval is the time between tests of the shorter path. Zero never returns to it.
	CongTestInterval time.Duration

	// Repair is what a node does about a route in use whose next hop is lost.
	Repair Repair

	// ProbeInterval is how long a next hop in use may go unconfirmed before it is probed.
	// Zero leaves break detection to transmit status and hellos.
	ProbeInterval time.Duration
	// ProbeTries is how many probes must go unanswered, half an interval apart, for a break.
	ProbeTries int
	// AckReplies asks for a RREP-ACK to each reply and blacklists a neighbour that gives none.
	// It takes effect only with probing, which supplies the retries.
	AckReplies bool
	// HelloInterval is the time between hellos while on an active route. Zero sends none.
	HelloInterval time.Duration

	// ECN turns marking on.
	ECN bool
	// ECNThreshold is the load above which a relay marks.
	ECNThreshold float64

	// DestinationOnly and GratuitousReplies set the D and G flags of requests under HopCount.
	DestinationOnly   bool
	GratuitousReplies bool
	// Jitter is the longest random delay before a broadcast is forwarded (RFC 5148).
	Jitter time.Duration

	// These are the constants of RFC 3561 §10.
	ActiveRouteTimeout time.Duration
	NodeTraversalTime  time.Duration
	AllowedHelloLoss   int
	NetDiameter        int
	RequestRetries     int
	RequestRateLimit   int // per second
	ErrorRateLimit     int // per second
	TTLStart           int
	TTLIncrement       int
	TTLThreshold       int

	// MaxRoutes bounds the routing table, and each table of neighbours and of requests seen.
	MaxRoutes int
	// MaxHeld bounds the packets that wait for routes, over all destinations.
	MaxHeld int
}

// presets says how each named protocol differs from plain AODV.
func presets() map[string]func(*Config) {
	return map[string]func(*Config){
		"aodv": func(*Config) {},
		"mcr": func(c *Config) {
			c.Metric = IdleProduct
			c.CongTestInterval = 2 * time.Second
			c.Repair = RepairAHR
			c.ECN = true
		},
		"lbar": func(c *Config) {
			c.Metric = Activity
			c.HelloInterval = time.Second
		},
	}
}

// Presets returns the names that [Preset] knows, sorted.
func Presets() []string { return slices.Sorted(maps.Keys(presets())) }

// Preset returns the configuration of a named protocol.
func Preset(name string) (Config, error) {
	adjust, ok := presets()[name]
	if !ok {
		return Config{}, fmt.Errorf("unknown protocol %q; choose from %s", name, strings.Join(Presets(), ", "))
	}
	c := Config{
		Metric:     HopCount,
		Margin:     0.03,
		Duplicates: 2,
		Detour:     4,
		ReplyWait:  200 * time.Millisecond,

		Repair:        RepairLocal,
		ProbeInterval: 200 * time.Millisecond,
		ProbeTries:    5,
		AckReplies:    true,
		ECNThreshold:  0.6,

		GratuitousReplies: true,
		Jitter:            10 * time.Millisecond,

		ActiveRouteTimeout: 3 * time.Second,
		NodeTraversalTime:  40 * time.Millisecond,
		AllowedHelloLoss:   2,
		NetDiameter:        35,
		RequestRetries:     2,
		RequestRateLimit:   10,
		ErrorRateLimit:     10,
		TTLStart:           1,
		TTLIncrement:       2,
		TTLThreshold:       7,

		MaxRoutes: 16384,
		MaxHeld:   512,
	}
	adjust(&c)
	return c, nil
}
