package outcome

import (
	"fmt"
	"strings"
)

// Format is the version of the JSON form of Results.
const Format = 1

// Results are the runs of one experiment, or of one shard of it.
type Results struct {
	Format   int    `json:"format"`
	Scenario string `json:"scenario"`
	Runs     []Run  `json:"runs"`
}

// A Param is the value that a sweep gave to one key.
type Param struct {
	Key   string `json:"key"`
	Value string `json:"value"`
}

// A Point is one point of a sweep. It is empty when nothing is swept.
type Point []Param

// String returns the point as "key=value key=value".
func (p Point) String() string {
	parts := make([]string, len(p))
	for i, param := range p {
		parts[i] = param.Key + "=" + param.Value
	}
	return strings.Join(parts, " ")
}

// A Run holds the figures of one protocol on one seed at one sweep point.
//
// The figures of data packets leave out background flows. Every number is
// finite: a mean of nothing, such as the delay when nothing arrived, is zero.
type Run struct {
	Protocol string `json:"protocol"`
	Seed     uint64 `json:"seed"`
	Point    Point  `json:"point,omitempty"`

	Packets
	// GoodputKbps is delivered payload over the time from the first flow's
	// start to the last one's stop.
	GoodputKbps float64 `json:"goodput_kbps"`
	DelayP95Ms  float64 `json:"delay_p95_ms"`
	// ControlPackets and ControlBytes count each hop of each routing packet.
	ControlPackets int64 `json:"control_packets"`
	ControlBytes   int64 `json:"control_bytes"`
	Breaks         int64 `json:"breaks"`
	Loops          int64 `json:"loops"`
	// BreakThreshold is the mean over the links of active paths, read each second.
	BreakThreshold float64 `json:"break_threshold,omitempty"`
	// Fairness is Jain's index of the flows' goodputs.
	Fairness float64 `json:"fairness"`

	Flows []Flow `json:"flows"`
	// NodeLoad is each node's mean channel load, if that was measured.
	NodeLoad []float64 `json:"node_load,omitempty"`
	Timeline *Timeline `json:"timeline,omitempty"`
}

// Packets says what became of the data packets of a flow or of a run.
type Packets struct {
	Sent      int64 `json:"sent"`
	Delivered int64 `json:"delivered"`
	InFlight  int64 `json:"in_flight"`
	Drops     Drops `json:"drops"`
	// Delivery is Delivered over Sent.
	Delivery float64 `json:"delivery"`
	DelayMs  float64 `json:"delay_ms"`
	MeanHops float64 `json:"mean_hops"`
	// PathChanges counts the packets that arrived by another path than the
	// one before them in their flow.
	PathChanges int64 `json:"path_changes"`
	// Availability is the share of active time in which the source had a route.
	Availability float64 `json:"path_availability"`
}

// A Flow holds the figures of one flow.
type Flow struct {
	Src        int  `json:"src"`
	Dst        int  `json:"dst"`
	Background bool `json:"background,omitempty"`

	Packets
	// GoodputKbps is delivered payload over the flow's own active time.
	GoodputKbps float64 `json:"goodput_kbps"`
	// Paths are the first MaxPaths paths that delivered packets took, in order
	// of first use. OtherPaths counts the packets that took any later one.
	Paths      []Path `json:"paths,omitempty"`
	OtherPaths int64  `json:"packets_on_other_paths,omitempty"`
}

// A Path is one way by which packets of a flow arrived.
type Path struct {
	Nodes   []int   `json:"nodes"` // from the source to the destination
	Packets int64   `json:"packets"`
	FirstS  float64 `json:"first_s"` // times of arrival
	LastS   float64 `json:"last_s"`
}

// CheckAccounts reports the first flow with a packet that was lost without a
// cause, or counted twice.
func (r *Run) CheckAccounts() error {
	for i, f := range r.Flows {
		if dropped := f.Drops.Total(); f.Sent != f.Delivered+dropped+f.InFlight {
			return fmt.Errorf("flow %d sent %d packets, but %d were delivered, %d dropped and %d are in flight",
				i, f.Sent, f.Delivered, dropped, f.InFlight)
		}
	}
	return nil
}
