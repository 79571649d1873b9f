package sim

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"mcrd/internal/config/settings"
	"mcrd/internal/input/suggest"
	"mcrd/internal/research/sim/stack"
	"mcrd/internal/research/sim/static"
	"mcrd/internal/research/world"
	"mcrd/pkg/aodv"
)

// A protocol makes the routers of one run.
type protocol struct {
	// start makes a node's router. The node still has the one from before it failed, or nil.
	start func(*node) (stack.Router, error)
	// readsLoad says that the routers ask for the channel's load, which takes time to measure.
	readsLoad bool
	// readsOwn says that they also ask what part of it is their own.
	readsOwn bool
	// readsFrameTime says that they ask how long frames take, whatever the load's source.
	readsFrameTime bool
	// noMonitor says that they hear nothing from the radio: not the load, the links or the fate of
	// a frame. They get the length of the queue, which the kernel knows. Under a driver's profile they lack only the monitor.
	noMonitor bool
	// probes says that they can find a break without transmit status.
	probes bool
	// loadWindow is the time over which the load is averaged, unless the scenario gives one.
	loadWindow time.Duration
	// slowStart makes TCP start again on a new path.
	slowStart bool
	// hasThresholds says that the routers have break thresholds to report.
	hasThresholds bool
	// netDiameter is how many hops a search goes, or 0 if no setting says.
	netDiameter int
}

// Protocols returns the names that [Run] knows, sorted.
func Protocols() []string { return slices.Sorted(maps.Keys(variants())) }

// Check reports whether a protocol exists and takes the settings.
func Check(name string, changes []settings.Setting) error {
	_, err := newProtocol(name, changes)
	return err
}

// CheckDiameter names a flow whose ends start further apart than a protocol's requests go.
func CheckDiameter(w world.World, o Options) error {
	p, err := newProtocol(o.Protocol, slices.Concat(w.SettingsFor(o.Protocol), o.Settings))
	if err != nil || p.netDiameter == 0 {
		return err
	}
	routes := static.NewMap(&w)
	for _, f := range w.Flows {
		if hops := routes.Hops(f.Src, f.Dst); hops > p.netDiameter {
			return fmt.Errorf("the path from node %d to node %d has %d hops, and a search ends at net_diameter = %d; try --set net_diameter=%d",
				f.Src, f.Dst, hops, p.netDiameter, hops)
		}
	}
	return nil
}

func newProtocol(name string, changes []settings.Setting) (protocol, error) {
	v, ok := variants()[name]
	if !ok {
		known := Protocols()
		return protocol{}, fmt.Errorf("unknown protocol %q%s; choose from %s", name, suggest.Hint(name, known), strings.Join(known, ", "))
	}
	preset, err := aodv.Preset(v.preset)
	if err != nil {
		return protocol{}, err
	}
	return v.base(preset, changes)
}
