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
	// At zero it answers each better copy at once.
	ReplyWait time.Duration
	// CongTestInterval is the time between tests of the shorter path. Zero never returns to it.
	CongTestInterval time.Duration

	// PacketSize is the size in bytes of the packet whose time MediumTime and Delay count.
	PacketSize int
	// AccessThreshold is the estimated access delay above which Delay counts it ten times.
	AccessThreshold time.Duration
	// FreeEnough and FreeMargin are DCAR's Tmax and Tdiff, in packets: the hop count decides
	// between paths that both have more room than the first, or differ by less than the second.
	FreeEnough, FreeMargin int
	// LoadWindow is the time over which the host is to average the load.
	LoadWindow time.Duration

	// AvoidBusy keeps a relay that is past either request limit from forwarding a search's
	// first requests, and one past either repair limit from repairing.
	AvoidBusy bool
	// The limits are a [Radio]'s Busy and Queue.
	RequestLoadLimit  float64
	RequestQueueLimit int
	RepairLoadLimit   float64
	RepairQueueLimit  int

	// BreakDetector names what decides that lost frames are a break: "threshold", "tolerance" or "etx" alone,
	// or "auto" (or none) for the agreement of all those that the fields of those names turn on.
	BreakDetector string
	// BreakThreshold is how many frames in a row may be lost before the next loss is a break.
	BreakThreshold int
	// AdaptiveBreak raises that by one at each break, until the link has been idle for BreakMemory.
	AdaptiveBreak bool
	BreakMemory   time.Duration
	// DWS gives frames priority as losses near the threshold. See [Node.Urgency].
	DWS bool

	// Thin is how many further copies of a request a relay may hear, while its own waits,
	// before it leaves that out. Zero always forwards. A search's retries are never thinned.
	Thin int
	// Tolerance is how many frames in a row may be lost to a strong neighbour on a busy channel.
	Tolerance int
	// Reroute asks the host to route a packet again that the link layer gave up or had queued for a lost neighbour.
	Reroute bool
	// WatchInterval is the time between a node's looks at its hop of a route in use. When the
	// hop has worsened, the source searches for a better route. Zero never looks.
	WatchInterval time.Duration

	// ETX measures how many frames each link delivers, by numbering broadcasts. A lossy link is allowed the
	// losses that it explains. The Airtime metric weighs it, and takes a blacklisted neighbour's requests at a high cost.
	ETX bool
	// Greetings is how many broadcasts measure the links at the start, under ETX. See [Node.Greet].
	Greetings int
	// Retransmit repeats a request for the neighbours on lossy links, and a reply until it is acknowledged.
	// It takes effect only with ETX.
	Retransmit bool
	// RetryInterval is the time from a search's first request at the full TTL to its next.
	// Zero waits for NET_TRAVERSAL_TIME, as RFC 3561 §6.3 does.
	RetryInterval time.Duration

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
	// ECNQueue is the queue length above which it marks as well. Zero ignores the queue.
	ECNQueue int
	// ECNRamp marks a share of the packets that grows with the queue's delay, in place of all past a threshold.
	// It leaves a queue under [Radio.CoDel] alone.
	ECNRamp bool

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

	// RelayRateLimit is how many new requests a second a node takes up from neighbours that have
	// acknowledged a message, and how many from the rest. One neighbour may send twice as many copies.
	RelayRateLimit int
	// MaxRoutes bounds the routing table.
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
		"adaptive": func(c *Config) {
			c.Metric, c.Margin, c.Duplicates, c.Detour = Airtime, 0.05, 0, 2
			c.ReplyWait = 100 * time.Millisecond
			c.Thin, c.Tolerance, c.Reroute = 3, 4, true
			c.ETX, c.Greetings, c.Retransmit = true, 24, true
			c.RetryInterval = 1400 * time.Millisecond
			c.CongTestInterval = 5 * time.Second
			c.WatchInterval = 500 * time.Millisecond
			c.Repair = RepairNone
			c.ECN, c.ECNRamp = true, true
		},
		"lbar": func(c *Config) {
			c.Metric = Activity
			c.HelloInterval = time.Second
		},
		"hu-johnson": func(c *Config) {
			c.LoadWindow = 10 * time.Second
			c.AvoidBusy = true
			c.ECN, c.ECNThreshold, c.ECNQueue = true, 0.01, 30
		},
		"abt":   func(c *Config) { c.AdaptiveBreak, c.DWS = true, true },
		"mtm":   func(c *Config) { c.Metric = MediumTime },
		"parma": func(c *Config) { c.Metric = Delay },
		"dcar":  func(c *Config) { c.Metric, c.ReplyWait = FreeBuffer, 0 },
		"dlar":  func(c *Config) { c.Metric = QueueSum },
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

		PacketSize:      512,
		AccessThreshold: 500 * time.Microsecond,
		FreeEnough:      20,
		FreeMargin:      3,
		LoadWindow:      2 * time.Second,

		RequestLoadLimit:  0.15,
		RequestQueueLimit: 10,
		RepairLoadLimit:   0.05,
		RepairQueueLimit:  20,
		BreakDetector:     "auto",
		BreakMemory:       30 * time.Second,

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

		RelayRateLimit: 200,
		MaxRoutes:      12000,
		MaxHeld:        512,
	}
	adjust(&c)
	return c, nil
}
