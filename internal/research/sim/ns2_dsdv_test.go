package sim_test

import (
	"testing"

	"mcrd/internal/config/settings"
	"mcrd/internal/research/sim/outcome"
)

// The bound is wide because ns-2 issues sequence numbers more often; docs/simulator-model.md has the rules that differ.
func TestNS2DSDV(t *testing.T) {
	for _, name := range []string{"s1-f10", "s2-f10", "s1-f30"} {
		t.Run(name, func(t *testing.T) {
			compare(t, "dsdv", references(t, "DSDV", "mobile-"+name, "0")).delivery.wantWithin(t, 15)
		})
	}
}

func TestNS2DSDVGapClosesWithFresherRoutes(t *testing.T) {
	for _, name := range []string{"s1-f10", "s2-f10"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var delivery pair
			rows := references(t, "DSDV", "mobile-"+name, "0")
			for _, r := range rows {
				w := r.world(t)
				w.Settings = []settings.Setting{{Key: "update_interval", Value: "10s"}}
				run := play(t, w, "dsdv", uint64(r.number("seed")))
				if stale := run.Drops[outcome.RetryLimit]; stale < run.Drops.Total()*9/10 {
					t.Errorf("want most losses at next hops that have left, got %v", run.Drops)
				}
				delivery.ours += 100 * run.Delivery / float64(len(rows))
				delivery.theirs += 100 * r.number("pdr") / float64(len(rows))
			}
			t.Logf("delivery %v", delivery)
			delivery.wantWithin(t, 5)
		})
	}
}
