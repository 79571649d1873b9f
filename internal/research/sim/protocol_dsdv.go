package sim

import (
	"mcrd/internal/config/settings"
	"mcrd/internal/research/sim/dsdv"
	"mcrd/internal/research/sim/stack"
	"mcrd/internal/research/world"
	"mcrd/pkg/aodv"
)

// dsdvProtocol is DSDV with the metric and the tuning of one of the core's presets.
func dsdvProtocol(preset string) func([]settings.Setting) (protocol, error) {
	return func(changes []settings.Setting) (protocol, error) {
		core, err := aodv.Preset(preset)
		if err != nil {
			return protocol{}, err
		}
		all := settings.Simulated{Config: core, DSDV: settings.DSDV(dsdv.DefaultConfig())}
		// The hop count's best route is among the first to arrive, so only the other metrics need PARMA's changes.
		if core.Metric != aodv.HopCount {
			all.TwoTables, all.SettlingFix, all.TriggerOnSequence = true, true, true
		}
		if err := all.Apply(changes); err != nil {
			return protocol{}, err
		}
		options := dsdv.Options{
			Config:    dsdv.Config(all.DSDV),
			Metric:    tunedMetric(all.Config),
			ReadsLoad: all.Metric != aodv.HopCount && all.Metric != aodv.MediumTime,
		}
		return protocol{
			readsLoad: options.ReadsLoad, readsFrameTime: options.Metric.Traits().ReadsFrameTime, loadWindow: all.LoadWindow,
			start: func(_ *world.World, host stack.Host, before stack.Router) (stack.Router, error) {
				old, _ := before.(*dsdv.Router)
				return dsdv.Start(options, host, old), nil
			},
		}, options.Config.Validate()
	}
}
