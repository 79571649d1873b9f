package report

import (
	"math"
	"slices"
	"strconv"

	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/stats"
)

// A figure is one number that every run has. All forms of a report draw on the
// one list of them.
type figure struct {
	key     string // in JSON and CSV
	name    string
	unit    string // JSON and CSV give a "%" from 0 to 1
	share   bool   // it lies between 0 and 1
	plot    bool   // the page has a chart of it
	section section
	places  int  // the most decimals worth showing
	compare bool // the table sets it against the first protocol
	rare    bool // the table leaves it out when it is zero throughout
	value   func(*outcome.Run) float64
	defined func(*outcome.Run) bool // nil means always
}

// A section is a heading over related figures.
type section string

const (
	service section = "Service"
	routing section = "Routing"
	paths   section = "Paths"
	packets section = "Packets"
)

func figures() []figure {
	type run = *outcome.Run
	sent := func(r run) bool { return r.Sent > 0 }
	arrived := func(r run) bool { return r.Delivered > 0 }
	list := []figure{
		{key: "delivery", name: "delivery", unit: "%", section: service, plot: true, share: true, places: 1, compare: true, defined: sent,
			value: func(r run) float64 { return r.Delivery }},
		{key: "delay_ms", name: "mean delay", unit: "ms", section: service, plot: true, places: 2, compare: true, defined: arrived,
			value: func(r run) float64 { return r.DelayMs }},
		{key: "delay_p95_ms", name: "p95 delay", unit: "ms", section: service, plot: true, places: 2, defined: arrived,
			value: func(r run) float64 { return r.DelayP95Ms }},
		{key: "goodput_kbps", name: "goodput", unit: "kb/s", section: service, plot: true, places: 1, compare: true,
			value: func(r run) float64 { return r.GoodputKbps }},
		{key: "fairness", name: "fairness", section: service, plot: true, share: true, places: 3, defined: arrived,
			value: func(r run) float64 { return r.Fairness }},

		{key: "control_packets", name: "control packets", section: routing, plot: true, compare: true,
			value: func(r run) float64 { return float64(r.ControlPackets) }},
		{key: "control_bytes", name: "control bytes", section: routing,
			value: func(r run) float64 { return float64(r.ControlBytes) }},
		{key: "breaks", name: "breaks", section: routing, plot: true, places: 1,
			value: func(r run) float64 { return float64(r.Breaks) }},

		{key: "path_availability", name: "path availability", unit: "%", section: paths, plot: true, share: true, places: 1,
			value: func(r run) float64 { return r.Availability }},
		{key: "path_changes", name: "path changes", section: paths, places: 1,
			value: func(r run) float64 { return float64(r.PathChanges) }},
		{key: "mean_hops", name: "mean hops", section: paths, places: 2, defined: arrived,
			value: func(r run) float64 { return r.MeanHops }},
		{key: "loops", name: "loops", section: paths, places: 2, rare: true,
			value: func(r run) float64 { return float64(r.Loops) }},

		{key: "sent", name: "sent", section: packets, places: 1,
			value: func(r run) float64 { return float64(r.Sent) }},
		{key: "delivered", name: "delivered", section: packets, places: 1,
			value: func(r run) float64 { return float64(r.Delivered) }},
		{key: "in_flight", name: "in flight", section: packets, places: 1, rare: true,
			value: func(r run) float64 { return float64(r.InFlight) }},
	}
	for _, cause := range outcome.Causes() {
		list = append(list, figure{
			key: "drops_" + string(cause), name: "lost: " + cause.Words(), section: packets, places: 1, rare: true,
			value: func(r run) float64 { return float64(r.Drops[cause]) },
		})
	}
	return list
}

// of returns the figure of a run, and whether it has one. A run that delivered
// nothing has no delay, and must not pull a mean towards zero.
func (f figure) of(r *outcome.Run) (float64, bool) {
	return f.value(r), f.defined == nil || f.defined(r)
}

func (f figure) title() string {
	if f.unit == "" {
		return f.name
	}
	return f.name + " (" + f.unit + ")"
}

// scale turns a value into the figure's unit.
func (f figure) scale() float64 {
	if f.unit == "%" {
		return 100
	}
	return 1
}

// decimals returns how many decimals to show for estimates that are read
// together: enough for three digits of the smallest mean.
func (f figure) decimals(estimates []stats.Estimate) int {
	if f.share {
		return f.places
	}
	decimals := 0
	for _, e := range estimates {
		if size := math.Abs(e.Mean); size > 0 && (e.CI95 > 0 || size != math.Trunc(size)) {
			decimals = max(decimals, 2-int(math.Floor(math.Log10(size))))
		}
	}
	return min(decimals, f.places)
}

// format returns a value in the figure's unit, with its thousands apart.
func (f figure) format(value float64, decimals int) string {
	digits := []byte(strconv.FormatFloat(math.Abs(value*f.scale()), 'f', decimals, 64))
	whole := len(digits)
	if decimals > 0 {
		whole -= decimals + 1
	}
	for i := whole - 3; i > 0; i -= 3 {
		digits = slices.Insert(digits, i, ',')
	}
	if value < 0 {
		return "-" + string(digits)
	}
	return string(digits)
}
