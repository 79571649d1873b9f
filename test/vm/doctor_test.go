package vm

import (
	"encoding/json"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/doctor"
	"mcrd/internal/radio/nl80211"
	"mcrd/test/testenv"
)

func TestDoctorOnRadios(t *testing.T) {
	if !Inside() {
		Enter(t, Guest{Kernel: DefaultKernel, Modules: []string{"mac80211_hwsim"}, Timeout: 2 * time.Minute})
		return
	}
	expect := func(flags, name string, verdict doctor.Verdict) {
		t.Helper()
		out, _ := exec.Command("mcrd", strings.Fields("doctor --json "+flags)...).Output() // a fault fails it
		var report doctor.Report
		testenv.Must(t, json.Unmarshal(out, &report))
		if !slices.ContainsFunc(report.Findings, func(f doctor.Finding) bool { return f.Check == name && f.Verdict == verdict }) {
			t.Errorf("%s: want %s to be %s, have %s", flags, name, verdict, out)
		}
	}
	wifi, err := nl80211.Dial()
	testenv.Must(t, err)
	defer wifi.Close()

	expect("-i wlan0", "mode", doctor.Fault)
	expect("-i wlan0", "monitor", doctor.OK)
	expect("-i wlan0", "rts", doctor.Note)
	expect("-i wlan0 --load-source nav", "rts", doctor.Fault)
	testenv.Must(t, wifi.SetRTSThreshold(0, 0))
	expect("-i wlan0 --load-source nav", "rts", doctor.OK)

	testenv.Must(t, wifi.AddInterface(1, "mesh0", nl80211.MeshPoint))
	testenv.Output(t, exec.Command("ip", "link", "set", "mesh0", "up"))
	mesh, err := net.InterfaceByName("mesh0")
	testenv.Must(t, err)
	testenv.Must(t, wifi.Join(mesh.Index, nl80211.Network{Mode: nl80211.MeshPoint, Name: "doctor", Frequency: 2412, BeaconInterval: 1000}))
	expect("-i mesh0", "mode", doctor.OK)
	expect("-i mesh0", "mesh_fwding", doctor.OK)
	turnOnMeshForwarding(t, mesh.Index)
	expect("-i mesh0", "mesh_fwding", doctor.Fault)

	// The guest has no nfqueue, and an empty directory says that it could load none.
	release := strings.TrimSpace(testenv.Output(t, exec.Command("uname", "-r")))
	testenv.Must(t, os.MkdirAll("/lib/modules/"+release, 0o755))
	expect("-i mesh0", "nfqueue", doctor.Fault)
}

func turnOnMeshForwarding(t *testing.T, index int) {
	conn, err := genetlink.Dial(nil)
	testenv.Must(t, err)
	defer conn.Close()
	family, err := conn.GetFamily(unix.NL80211_GENL_NAME)
	testenv.Must(t, err)
	e := netlink.NewAttributeEncoder()
	e.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(index))
	e.Nested(unix.NL80211_ATTR_MESH_CONFIG, func(config *netlink.AttributeEncoder) error {
		config.Uint8(unix.NL80211_MESHCONF_FORWARDING, 1)
		return nil
	})
	data, err := e.Encode()
	testenv.Must(t, err)
	request := genetlink.Message{Header: genetlink.Header{Command: unix.NL80211_CMD_SET_MESH_CONFIG}, Data: data}
	_, err = conn.Execute(request, family.ID, netlink.Request|netlink.Acknowledge)
	testenv.Must(t, err)
}
