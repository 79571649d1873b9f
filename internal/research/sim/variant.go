package sim

import (
	"cmp"
	"math"
	"slices"

	"mcrd/internal/config/settings"
	"mcrd/internal/metric"
	"mcrd/internal/research/sim/core"
	"mcrd/internal/research/sim/dsdv"
	"mcrd/internal/research/sim/dsr"
	"mcrd/internal/research/sim/stack"
	"mcrd/internal/research/sim/static"
	"mcrd/pkg/aodv"
)

// A variant is a base protocol with the policies and the tuning of one of the core's presets.
type variant struct {
	base   func(preset aodv.Config, changes []settings.Setting) (protocol, error)
	preset string
}

// variants gives every protocol by its name.
func variants() map[string]variant {
	all := map[string]variant{
		"dsr":            {dsrProtocol, "aodv"},
		"dsr-hu-johnson": {dsrProtocol, "hu-johnson"},
		"dsr-dcar":       {dsrProtocol, "dcar"},
		"dsr-dlar":       {dsrProtocol, "dlar"},
		"dsdv":           {dsdvProtocol, "aodv"},
		"dsdv-mtm":       {dsdvProtocol, "mtm"},
		"dsdv-parma":     {dsdvProtocol, "parma"},
		"static":         {staticProtocol, "aodv"},
	}
	for _, preset := range aodv.Presets() {
		all[preset] = variant{coreProtocol, preset}
	}
	return all
}

func coreProtocol(preset aodv.Config, changes []settings.Setting) (protocol, error) {
	s := settings.Simulated{Config: preset, SlowStart: preset.AvoidBusy}
	err := s.Apply(changes)
	asDaemon := s.Config
	if err == nil && !s.NoMonitor {
		s.ProbeInterval = 0 // a radio that reports on each frame needs no probes, unless they are asked for
		err = s.Apply(changes)
	}
	if err != nil {
		return protocol{}, err
	}
	traits := tunedMetric(s.Config).Traits()
	return protocol{
		readsLoad:      s.ECN || s.AvoidBusy || s.Tolerance > 0 || !traits.IgnoresLoad,
		readsOwn:       traits.ReadsOwn,
		readsFrameTime: traits.ReadsFrameTime,
		noMonitor:      s.NoMonitor,
		probes:         true,
		loadWindow:     s.LoadWindow,
		hasThresholds:  s.AdaptiveBreak || s.BreakThreshold > 0,
		slowStart:      s.SlowStart,
		netDiameter:    s.NetDiameter,
		start: func(n *node) (stack.Router, error) {
			before, _ := n.router.(*core.Router)
			if n.driven != nil {
				return core.Start(asDaemon, n, before)
			}
			return core.Start(s.Config, n, before)
		},
	}, nil
}

func staticProtocol(preset aodv.Config, changes []settings.Setting) (protocol, error) {
	// Settings that are meant for every protocol must not stop the baseline.
	_, err := coreProtocol(preset, changes)
	var routes *static.Map
	return protocol{start: func(n *node) (stack.Router, error) {
		if routes == nil {
			routes = static.NewMap(n.net.world)
		}
		return routes.Router(n), nil
	}}, err
}

func dsdvProtocol(preset aodv.Config, changes []settings.Setting) (protocol, error) {
	s := settings.Simulated{Config: preset, DSDV: dsdv.Defaults()}
	// The hop count's best route is among the first to arrive, so only the other metrics need PARMA's changes.
	if preset.Metric != aodv.HopCount {
		s.TwoTables, s.SettlingFix, s.TriggerOnSequence = true, true, true
	}
	if err := s.Apply(changes); err != nil {
		return protocol{}, err
	}
	cfg := dsdv.Config{DSDV: s.DSDV, Metric: tunedMetric(s.Config), ReadsLoad: s.Metric != aodv.HopCount && s.Metric != aodv.MediumTime}
	return protocol{
		readsLoad:      cfg.ReadsLoad,
		readsFrameTime: cfg.Metric.Traits().ReadsFrameTime,
		loadWindow:     s.LoadWindow,
		start: func(n *node) (stack.Router, error) {
			before, _ := n.router.(*dsdv.Router)
			return dsdv.Start(cfg, n, before), nil
		},
	}, cfg.Validate()
}

func dsrProtocol(preset aodv.Config, changes []settings.Setting) (protocol, error) {
	s := settings.Simulated{Config: preset, FlowState: true, RetryFlag: true, SlowStart: preset.AvoidBusy}
	if preset.Metric == aodv.QueueSum {
		s.Duplicates = 0 // DLAR's relays forward only the first copy
	}
	if err := s.Apply(changes); err != nil {
		return protocol{}, err
	}
	cfg, traits := dsrConfig(s), tunedMetric(s.Config).Traits()
	return protocol{
		readsLoad:      s.AvoidBusy || s.ECN || !traits.IgnoresLoad,
		readsFrameTime: traits.ReadsFrameTime,
		loadWindow:     s.LoadWindow,
		slowStart:      s.SlowStart,
		start:          func(n *node) (stack.Router, error) { return dsr.Start(cfg, n), nil },
	}, nil
}

// dsrConfig reads the core's settings in DSR's terms: its local repair is salvaging.
func dsrConfig(s settings.Simulated) dsr.Config {
	cfg := dsr.Config{
		FlowState: s.FlowState, Salvage: s.Repair != aodv.RepairNone, Jitter: s.Jitter,
		RetryFlag: s.RetryFlag, Duplicates: s.Duplicates, ReplyWait: s.ReplyWait,
	}
	if s.AvoidBusy {
		cfg.RequestLimit = &dsr.Limit{Utilisation: s.RequestLoadLimit, Queue: s.RequestQueueLimit}
		cfg.SalvageLimit = &dsr.Limit{Utilisation: s.RepairLoadLimit, Queue: s.RepairQueueLimit}
	}
	if s.ECN {
		cfg.MarkLimit = &dsr.Limit{Utilisation: s.ECNThreshold, Queue: cmp.Or(s.ECNQueue, math.MaxInt)}
	}
	if m := tunedMetric(s.Config); !m.Traits().Costless {
		cfg.Metric = m
	}
	return cfg
}

// tunedMetric returns the metric of a valid configuration.
func tunedMetric(c aodv.Config) metric.Metric {
	kinds := metric.Kinds()
	kind := kinds[slices.IndexFunc(kinds, func(k metric.Kind) bool { return k.Name == string(c.Metric) })]
	return kind.New(metric.Tuning{
		Margin: c.Margin, PacketSize: c.PacketSize, AccessThreshold: c.AccessThreshold,
		FreeEnough: c.FreeEnough, FreeMargin: c.FreeMargin,
	})
}
