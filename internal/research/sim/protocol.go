package sim

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"mcrd/internal/config/settings"
	"mcrd/internal/input/suggest"
	"mcrd/internal/research/sim/core"
	"mcrd/internal/research/sim/stack"
	"mcrd/internal/research/sim/static"
	"mcrd/internal/research/world"
	"mcrd/pkg/aodv"
)

// A protocol makes the routers of one run.
type protocol struct {
	// start makes a node's router. before is the one that it had before it failed, or nil.
	start func(w *world.World, host stack.Host, before stack.Router) (stack.Router, error)
	// readsLoad says that the routers ask for the channel's load, which takes time to measure.
	readsLoad bool
	// readsOwn says that they also ask what part of it is their own.
	readsOwn bool
	// readsFrameTime says that they ask how long frames take, whatever the load's source.
	readsFrameTime bool
	// loadWindow is the time over which it is averaged, unless the scenario gives one.
	loadWindow time.Duration
	// slowStart makes TCP start again on a new path.
	slowStart bool
	// hasThresholds says that the routers have break thresholds to report.
	hasThresholds bool
}

// others lists the protocols that are not presets of the core.
func others() map[string]func([]settings.Setting) (protocol, error) {
	return map[string]func([]settings.Setting) (protocol, error){
		"dsr":            dsrProtocol("aodv"),
		"dsr-hu-johnson": dsrProtocol("hu-johnson"),
		"dsr-dcar":       dsrProtocol("dcar"),
		"dsr-dlar":       dsrProtocol("dlar"),
		"dsdv":           dsdvProtocol("aodv"),
		"dsdv-mtm":       dsdvProtocol("mtm"),
		"dsdv-parma":     dsdvProtocol("parma"),
		"static":         staticProtocol,
	}
}

// Protocols returns the names that [Run] knows, sorted.
func Protocols() []string {
	return slices.Sorted(slices.Values(slices.AppendSeq(aodv.Presets(), maps.Keys(others()))))
}

// Check reports whether a protocol exists and takes the settings.
func Check(name string, changes []settings.Setting) error {
	_, err := newProtocol(name, changes)
	return err
}

func newProtocol(name string, changes []settings.Setting) (protocol, error) {
	if known := Protocols(); !slices.Contains(known, name) {
		return protocol{}, fmt.Errorf("unknown protocol %q%s; choose from %s", name, suggest.Hint(name, known), strings.Join(known, ", "))
	}
	if other, ok := others()[name]; ok {
		return other(changes)
	}
	cfg, err := coreConfig(name, changes)
	if err != nil {
		return protocol{}, err
	}
	return coreProtocol(cfg), nil
}

func coreConfig(preset string, changes []settings.Setting) (settings.Simulated, error) {
	cfg, err := aodv.Preset(preset)
	if err != nil {
		return settings.Simulated{}, err
	}
	all := settings.Simulated{Config: cfg, SlowStart: cfg.AvoidBusy}
	if err := all.Apply(changes); err != nil || all.NoMonitor {
		return all, err
	}
	all.ProbeInterval = 0 // a radio that reports on each frame needs no probes, unless they are asked for
	err = all.Apply(changes)
	return all, err
}

func coreProtocol(cfg settings.Simulated) protocol {
	traits := tunedMetric(cfg.Config).Traits()
	return protocol{
		readsLoad:      cfg.ECN || cfg.AvoidBusy || cfg.Tolerance > 0 || !traits.IgnoresLoad,
		readsOwn:       traits.ReadsOwn,
		readsFrameTime: traits.ReadsFrameTime,
		loadWindow:     cfg.LoadWindow,
		hasThresholds:  cfg.AdaptiveBreak || cfg.BreakThreshold > 0,
		slowStart:      cfg.SlowStart,
		start: func(_ *world.World, host stack.Host, before stack.Router) (stack.Router, error) {
			if cfg.NoMonitor {
				old, _ := before.(core.Unmonitored)
				return core.StartUnmonitored(cfg.Config, host, old)
			}
			old, _ := before.(*core.Router)
			return core.Start(cfg.Config, host, old)
		},
	}
}

func staticProtocol(changes []settings.Setting) (protocol, error) {
	// Settings that are meant for every protocol must not stop the baseline.
	_, err := coreConfig("aodv", changes)
	var routes *static.Map
	return protocol{start: func(w *world.World, host stack.Host, _ stack.Router) (stack.Router, error) {
		if routes == nil {
			routes = StaticRoutes(w)
		}
		return routes.Router(host), nil
	}}, err
}
