package vm

import (
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"mcrd/internal/radio/nl80211"
	"mcrd/test/testenv"
)

// queueKernel is Debian 12's later kernel.
const queueKernel = "linux-image-6.12-amd64"

// hasQueues reports whether hwsim has transmit queues in a Debian kernel. They came with Linux 6.2.
func hasQueues(release string) bool { return !strings.HasPrefix(release, "6.1.") }

func TestWiFiOnDefaultKernel(t *testing.T) { testWiFi(t, DefaultKernel) }

func TestWiFiOnKernelWithQueues(t *testing.T) {
	if !Inside() && hasQueues(FetchKernel(t, DefaultKernel).Release) {
		t.Skip("the default kernel has them")
	}
	testWiFi(t, queueKernel)
}

func testWiFi(t *testing.T, kernel string) {
	if !Inside() {
		t.Parallel()
		Enter(t, Guest{
			Kernel: kernel,
			// With no nft_compat, only the native queue expression can bring a packet to be marked.
			Modules: []string{"mac80211_hwsim", "tun", "nft_queue", "nfnetlink_queue"},
			// The guest's clock counts its instructions, so a busy host slows it and changes nothing in it.
			QEMUArgs: []string{"-icount", "shift=0,sleep=off"},
			Timeout:  8 * time.Minute,
		})
		return
	}
	var name unix.Utsname
	testenv.Must(t, unix.Uname(&name))
	queues := hasQueues(unix.ByteSliceToString(name.Release[:]))
	t.Run("IBSS", func(t *testing.T) { testHotSpot(t, nl80211.AdHoc, queues) })
	t.Run("802.11s", func(t *testing.T) { testHotSpot(t, nl80211.MeshPoint, queues) })
	if kernel == DefaultKernel {
		t.Run("clock steps", testClockSteps)
		t.Run("HT", func(t *testing.T) { testHT(t, nl80211.AdHoc) })
		t.Run("station counters", func(t *testing.T) { testWithoutMonitor(t, "probe_interval=0s") })
	} else {
		t.Run("HT", func(t *testing.T) { testHT(t, nl80211.MeshPoint) })
		t.Run("socket status", func(t *testing.T) { testWithoutMonitor(t, "probe_tries=50") })
	}
	t.Run("command", testCommand)
	t.Run("killed lab", testKilledLab)
	t.Run("no driver", testNoDriver) // last, since it unloads the driver
}
