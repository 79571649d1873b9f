package e2e

import (
	"os"
	"slices"
	"strings"
	"testing"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

func TestDoctorCommand(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "unshare", "setpriv", "mount")
	a := testbed.New(t, "a").Node("a")
	expect := func(wrapper string, status int, wants ...string) {
		t.Helper()
		// The open file lets a user run a binary whose directory is closed.
		script := `exec 3<"$0"; ` + wrapper + ` /proc/self/fd/3 doctor -i wlan0 --monitor mon0 --socket "$1"`
		cmd := a.NS.Command("unshare", "--mount", "sh", "-ec", script, os.Getenv("MCRD_BINARY"), a.File("sock"))
		out, _ := cmd.CombinedOutput()
		text := strings.Join(strings.Fields(string(out)), " ")
		if cmd.ProcessState.ExitCode() != status || slices.ContainsFunc(wants, func(w string) bool { return !strings.Contains(text, w) }) {
			t.Errorf("%s: want status %d and %q, have %v:\n%s", wrapper, status, wants, cmd.ProcessState, out)
		}
	}
	const asUser = "setpriv --reuid=65534 --regid=65534 --clear-groups"

	a.Sysctl("net/ipv4/ip_forward", "0")
	a.Sysctl("net/ipv4/conf/all/rp_filter", "0")
	a.Sysctl("net/ipv4/conf/wlan0/rp_filter", "1")
	before := a.KernelState()
	expect("", 0, "ok forwarding mcrd will set", "is not running")
	expect("mount --bind -o ro /proc/sys /proc/sys;", 1, "FAULT forwarding", "FAULT redirects", "FAULT rp_filter", "--sysctl")
	if !slices.Equal(a.KernelState(), before) {
		t.Error("the doctor changed the kernel's state")
	}

	a.Start()
	expect("", 0, "ok forwarding forwarding is on", "ok nfqueue", "mcrd is running")
	expect(asUser, 0, "unknown firewall only root", "ok monitor", "mcrd is running")
	a.Run("ip link set mon0 down")
	expect(asUser, 1, "FAULT monitor", "ip link set mon0 up")
}

// A port hands all that it receives to its bridge, so a daemon on it hears nothing.
func TestDoctorNamesTheBridgeOfAPort(t *testing.T) {
	t.Parallel()
	m := testbed.New(t, "a-b")
	a, b := m.Node("a"), m.Node("b")
	a.Run("ip link add br-lan up type bridge")
	a.Run("ip link set wlan0 master br-lan")

	cmd := a.McrdCommand("doctor", "--interface", "wlan0", "--socket", a.File("sock"))
	out, _ := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != 1 || !strings.Contains(string(out), "wlan0 is a port of the bridge br-lan") ||
		!strings.Contains(string(out), "fix: use --interface br-lan") {
		t.Fatalf("want a fault that names br-lan, have %v:\n%s", cmd.ProcessState, out)
	}

	a.Run("ip address flush dev wlan0")
	a.Run("ip address add " + a.Addr().String() + "/24 dev br-lan")
	a.Radios[0].Name, a.Radios[0].Monitor = "br-lan", nil
	m.Start()
	a.Mcrd("doctor", "--interface", "br-lan", "--socket", a.File("sock"))
	a.MustPing(b)
}
