package doctor

import (
	"slices"
	"strings"
	"testing"

	"mcrd/internal/driver"
)

func TestDriverIsDescribedByItsProfile(t *testing.T) {
	// Each lack has its note, in this order.
	for module, notes := range map[string][]string{
		"ath9k":       {"status of every frame, so breaks are found by station counters"},
		"ath10k_pci":  {"own airtime, so that is estimated from the frames", "expected throughput"},
		"mt7915e":     {"status of every frame", "expected throughput"},
		"iwlwifi":     {"others' frames on a monitor, so load comes from the survey alone", "expected throughput"},
		"rtw88_8822c": {"control frames", "a survey, so load comes from the monitor alone", "own airtime", "a proof of life", "failures", "expected throughput"},
		"brcmfmac":    {"load is shown as unknown", "never polled", "own airtime", "unanswered probes", "failures", "expected throughput", "marks no ECN"},
	} {
		profile, _ := driver.Of(module)
		var report Report
		report.describeDriver("wlan0", module, profile)

		named := strings.Contains(report.Findings[0].Detail, module+", with the profile "+profile.Name)
		found := slices.DeleteFunc(report.Findings, func(f Finding) bool { return f.Verdict == OK })
		if !named || !slices.EqualFunc(found, notes, func(f Finding, note string) bool { return f.Verdict == Note && strings.Contains(f.Detail, note) }) {
			t.Errorf("%s: named %t, with %+v; want %q", module, named, found, notes)
		}
	}
}
