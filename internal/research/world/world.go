package world

import (
	"math/rand/v2"
	"slices"
	"time"

	"mcrd/internal/config/settings"
	"mcrd/internal/driver"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/motion"
	"mcrd/internal/research/topology"
)

// A World is everything that one run needs. It is the same for every protocol.
// Worlds share memory with their scenario, so treat one as read-only.
type World struct {
	Duration time.Duration
	Radio    dcf.Config
	Driver   *driver.Profile // nil for an ideal one, which withholds nothing
	Tracks   []motion.Track  // one for each node; on a map they all stay at the origin
	Map      *topology.Map   // nil unless links, and not positions, say who reaches whom
	Flows    []Flow
	Events   []Event // in order of time

	LoadSource string        // "auto", "nav", "airtime" or "survey"
	LoadWindow time.Duration // 0 leaves it to the protocol

	Settings         []settings.Setting            // for every protocol
	ProtocolSettings map[string][]settings.Setting // by protocol name
}

// SettingsFor returns the settings of a protocol, in the order in which to apply them.
func (w World) SettingsFor(protocol string) []settings.Setting {
	return slices.Concat(w.Settings, w.ProtocolSettings[protocol])
}

// A FlowKind says how a flow times its packets.
type FlowKind string

// The kinds of flow.
const (
	CBR     FlowKind = "cbr"     // evenly spaced, the first at Start
	Poisson FlowKind = "poisson" // exponential gaps
	TCP     FlowKind = "tcp"     // as fast as NewReno allows
	Ping    FlowKind = "ping"    // as CBR; the destination echoes each, and it is delivered when it is back
)

// A Flow is traffic from one node to another. It sends nothing at or after Stop.
type Flow struct {
	Kind        FlowKind
	Src, Dst    int
	Start, Stop time.Duration // Start < Stop <= the world's Duration
	Rate        float64       // packets a second; 0 for TCP
	Size        int           // bytes of payload in a packet
	ECN         bool
	Background  bool // left out of the headline figures
}

// Next returns when a flow other than TCP sends its next packet, given that it has sent so many by
// now, and whether it sends one. Only a Poisson flow draws from random.
func (f Flow) Next(sent int, now time.Duration, random *rand.Rand) (time.Duration, bool) {
	if f.Kind != Poisson {
		return f.Departure(sent)
	}
	from := max(now, f.Start)
	gap := random.ExpFloat64() / f.Rate
	if gap >= (f.Stop - from).Seconds() {
		return 0, false
	}
	return from + time.Duration(gap*float64(time.Second)), true
}

// Departure returns when a CBR or ping flow sends its packet n, counted from 0, and whether it sends it at all.
// Each time is reckoned from Start, so rounding never adds up to an extra packet.
func (f Flow) Departure(n int) (time.Duration, bool) {
	offset := float64(n) * float64(time.Second) / f.Rate
	if offset+0.5 >= float64(f.Stop-f.Start) {
		return 0, false
	}
	return f.Start + time.Duration(offset+0.5), true
}

// An Action is what an event does to its node.
type Action string

// The actions.
const (
	Fail     Action = "fail"     // the node switches off
	Return   Action = "return"   // it switches on again
	JamStart Action = "jam"      // it starts to radiate noise
	JamStop  Action = "stop-jam" // it stops
)

// An Event is something that happens to a node at a set time.
type Event struct {
	At     time.Duration
	Action Action
	Node   int
}
