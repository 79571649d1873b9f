package sim

import (
	"cmp"
	"math"

	"mcrd/internal/config/settings"
	"mcrd/internal/research/sim/dsr"
	"mcrd/internal/research/sim/stack"
	"mcrd/internal/research/world"
	"mcrd/pkg/aodv"
)

// dsrProtocol returns DSR with the policies of one of the core's presets.
func dsrProtocol(preset string) func([]settings.Setting) (protocol, error) {
	return func(changes []settings.Setting) (protocol, error) {
		base, err := aodv.Preset(preset)
		if err != nil {
			return protocol{}, err
		}
		s := settings.Simulated{Config: base, FlowState: true, RetryFlag: true, SlowStart: base.AvoidBusy}
		if base.Metric == aodv.QueueSum {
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
			start: func(_ *world.World, host stack.Host, _ stack.Router) (stack.Router, error) {
				return dsr.Start(cfg, host), nil
			},
		}, nil
	}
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
