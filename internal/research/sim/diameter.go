package sim

import (
	"fmt"
	"slices"

	"mcrd/internal/research/sim/static"
	"mcrd/internal/research/world"
)

// CheckDiameter names a flow whose ends start further apart than a preset's requests go.
func CheckDiameter(w world.World, o Options) error {
	if others()[o.Protocol] != nil {
		return nil
	}
	cfg, err := coreConfig(o.Protocol, slices.Concat(w.SettingsFor(o.Protocol), o.Settings))
	if err != nil {
		return err
	}
	routes := StaticRoutes(&w)
	for _, f := range w.Flows {
		if hops := pathLength(routes, f.Src, f.Dst); hops > cfg.NetDiameter {
			return fmt.Errorf("the path from node %d to node %d has %d hops, and a search ends at net_diameter = %d; try --set net_diameter=%d",
				f.Src, f.Dst, hops, cfg.NetDiameter, hops)
		}
	}
	return nil
}

// pathLength is 0 if there is no path.
func pathLength(routes *static.Map, src, dst int) (hops int) {
	for at, ok := routes.NextHop(src, dst); ok; at, ok = routes.NextHop(at, dst) {
		if hops++; at == dst {
			break
		}
	}
	return hops
}
