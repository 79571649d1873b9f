package doctor

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"mcrd/internal/config"
	"mcrd/internal/control"
	"mcrd/pkg/kernelroute"
)

func TestFaultsThatOnlyTheDaemonKnows(t *testing.T) {
	silent := control.Uplink{Interface: "wan0", Network: netip.MustParsePrefix("0.0.0.0/0"), State: "down", Why: "no answer to the check"}
	for name, c := range map[string]struct {
		cause  string
		status control.Status
		wants  []string
	}{
		"a silent uplink": {status: control.Status{Uplinks: []control.Uplink{silent}}, wants: []string{"wan0 offers no IPv4 way out: no answer"}},
		"no nfqueue": {
			natIntoMesh + filter("forward", `policy drop; oifname { wlan0, wan0 } accept`),
			control.Status{Protocol: "mcr", Lacks: []control.Lack{{What: "holding in netfilter"}}},
			[]string{"drops IPv4 data from wlan0 to mcrd0", "drops IPv4 data from wan0 to mcrd0", "does not translate IPv4 data from wan0 to mcrd0"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newPatient(t)
			p.run(way + c.cause)
			e := &exam{cfg: config.Config{Uplinks: []string{"wan0"}}, status: c.status, prefixes: []netip.Prefix{netip.MustParsePrefix("10.9.0.0/24")}}
			p.ns.Do(func() {
				var err error
				e.links, err = kernelroute.ReadInterfaces([]string{"wlan0"})
				p.check(err)
				e.checkUplinks()
				e.checkFirewall()
			})
			for _, want := range c.wants {
				if e.Faults != len(c.wants) || !slices.ContainsFunc(e.Findings, func(f Finding) bool { return f.Verdict == Fault && strings.Contains(f.Detail, want) }) {
					t.Errorf("want %d faults and %q among them, have %+v", len(c.wants), want, e.Findings)
				}
			}
		})
	}
}
