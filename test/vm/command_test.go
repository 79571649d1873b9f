package vm

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"mcrd/internal/research/sim/outcome"
	"mcrd/test/testenv"
)

// testCommand runs mcrd lab on a chain of three hops as its users do, with and without root.
func testCommand(t *testing.T) {
	testenv.Must(t, os.Chmod("/dev/net/tun", 0o666)) // as udev would
	for name, c := range map[string]struct {
		user uint32
		args string
	}{
		"IBSS at 5 GHz as root": {0, "--mode ibss --set radio.standard=802.11a --set radio.data_rate=24 --set radio.basic_rate=6"},
		"802.11s as a user":     {1000, "--mode mesh"},
	} {
		t.Run(name, func(t *testing.T) {
			before := radios(t)
			// The flow waits for the mesh to find its peers.
			cmd := exec.Command("mcrd", strings.Fields("lab chain --radio hwsim --protocol mcr --json "+
				"--set nodes.count=4 --set flow.0.dst=3 --set flow.0.start=3s --set duration=6s "+c.args)...)
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: c.user, Gid: c.user}}
			var results outcome.Results
			testenv.Must(t, json.Unmarshal([]byte(testenv.Output(t, cmd)), &results))

			flow := results.Runs[0].Flows[0]
			t.Logf("%d of %d packets arrived, after %.1f ms", flow.Delivered, flow.Sent, flow.DelayMs)
			if flow.Delivery < 0.9 || !slices.Equal(flow.Paths[0].Nodes, []int{0, 1, 2, 3}) {
				t.Errorf("want 90%% delivered along the chain, have %+v", flow)
			}
			awaitRadios(t, before)
		})
	}
}

func radios(t *testing.T) []string {
	names, err := filepath.Glob("/sys/class/mac80211_hwsim/*")
	testenv.Must(t, err)
	return names
}

// awaitRadios waits until no radio is left but those given. The kernel removes them in the background.
func awaitRadios(t *testing.T, want []string) {
	eventually(t, func() error {
		if left := slices.DeleteFunc(radios(t), func(name string) bool { return slices.Contains(want, name) }); len(left) > 0 {
			return fmt.Errorf("the radios %v are left", left)
		}
		return nil
	})
}

func testNoDriver(t *testing.T) {
	testenv.Output(t, exec.Command("rmmod", "mac80211_hwsim"))
	out, err := exec.Command("mcrd", "lab", "chain", "--radio", "hwsim").CombinedOutput()
	if err == nil || !strings.Contains(string(out), "modprobe mac80211_hwsim") {
		t.Errorf("want a failure that says how to load the driver, have %v: %s", err, out)
	}
}

func testKilledLab(t *testing.T) {
	before := radios(t)
	cmd := exec.Command("mcrd", "lab", "chain", "--radio", "hwsim", "--protocol", "none")
	testenv.Must(t, cmd.Start())
	eventually(t, func() error {
		if made := len(radios(t)) - len(before); made < 7 {
			return fmt.Errorf("the lab has made %d radios, want 7", made)
		}
		return nil
	})
	testenv.Must(t, cmd.Process.Kill())
	_ = cmd.Wait() // which says that it was killed
	awaitRadios(t, before)
}
