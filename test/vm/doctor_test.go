package vm

import (
	"encoding/json"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"mcrd/internal/doctor"
	"mcrd/test/testenv"
)

// TestDoctorOnRadios has an operator's tools, and three radios that all hear each other.
func TestDoctorOnRadios(t *testing.T) {
	if !Inside() {
		Enter(t, Guest{
			Kernel:   DefaultKernel,
			Modules:  []string{"mac80211_hwsim", "tun", "nft_flow_offload", "nf_flow_table_inet"},
			Programs: []string{"iw", "nft", "../../deploy/mcrd-radio"},
			Files:    []string{"/lib/firmware/regulatory.db", "/lib/firmware/regulatory.db.p7s"},
			Timeout:  4 * time.Minute,
		})
		return
	}
	shell(t, "rmmod mac80211_hwsim; insmod /modules/*mac80211_hwsim.ko radios=3; iw reg set US")
	t.Run("checks", testChecks)
	t.Run("joining", testJoining)
	t.Run("survey", testSurvey)
}

// shell runs a script that must succeed, and returns all that it prints.
func shell(t *testing.T, script string) string {
	t.Helper()
	return testenv.Output(t, exec.Command("sh", "-ec", "exec 2>&1; "+script))
}

// expect runs mcrd doctor, which must give each check its verdict, and returns their fixes as a script.
func expect(t *testing.T, flags string, verdicts map[string]doctor.Verdict) (fixes string) {
	t.Helper()
	out, _ := exec.Command("mcrd", strings.Fields("doctor --json "+flags)...).Output() // a fault fails it
	var report doctor.Report
	testenv.Must(t, json.Unmarshal(out, &report))
	for check, verdict := range verdicts {
		i := slices.IndexFunc(report.Findings, func(f doctor.Finding) bool { return f.Check == check && f.Verdict == verdict })
		if i < 0 {
			t.Fatalf("%s: want %s to be %s, have %s", flags, check, verdict, out)
		}
		fixes += report.Findings[i].Fix + "\n"
	}
	return fixes
}

func testChecks(t *testing.T) {
	type verdicts = map[string]doctor.Verdict
	const ok, note, fault = doctor.OK, doctor.Note, doctor.Fault

	expect(t, "-i wlan0", verdicts{"mode": fault, "monitor": ok, "rts": note, "driver": note})
	shell(t, expect(t, "-i wlan0 --load-source nav", verdicts{"rts": fault}))

	shell(t, `mcrd-radio mesh wlan0 10.9.0.1/24 doctor 2412 NOHT
		nft 'table inet t {
			flowtable mesh { hook ingress priority 0; devices = { wlan0, wlan1 }; }
			flowtable other { hook ingress priority 0; devices = { wlan2 }; }
			chain c { type filter hook forward priority 0; meta l4proto udp flow add @other; }
		}'`)
	sound := verdicts{"mode": ok, "rts": ok, "mesh_fwding": ok, "mesh_nolearn": ok, "offload": ok, "firewall": ok, "width": note}
	expect(t, "-i wlan0 --load-source nav", sound)
	shell(t, "iw dev wlan0 set mesh_param mesh_fwding=1 mesh_nolearn=0; nft add rule inet t c meta l4proto tcp flow add @mesh")
	shell(t, expect(t, "-i wlan0", verdicts{"mesh_fwding": fault, "mesh_nolearn": note, "offload": fault}))
	expect(t, "-i wlan0", sound)

	// The guest has no nfqueue, and an empty directory says that it could load none.
	testenv.Must(t, os.MkdirAll("/lib/modules/"+strings.TrimSpace(shell(t, "uname -r")), 0o755))
	shell(t, "mcrd-radio mesh wlan0 10.9.0.1/24; iw dev wlan0 interface add ap0 type __ap")
	expect(t, "-i wlan0", verdicts{"nfqueue": fault, "width": ok, "monitor": note})
	shell(t, "iw dev ap0 del; nft flush ruleset")
}
