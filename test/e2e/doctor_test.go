package e2e

import (
	"os"
	"slices"
	"strings"
	"testing"

	"mcrd/internal/testenv"
	"mcrd/test/testbed"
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
