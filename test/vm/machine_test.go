package vm

import (
	"strings"
	"testing"
	"time"

	"mcrd/test/testenv"
)

func TestGuestGivesOutputAndStatus(t *testing.T) {
	kernel := FetchKernel(t, DefaultKernel)
	script := Report("uname -r; ls /sys/class/net | cat; exit 7")
	machine := Machine{Kernel: kernel, Initramfs: NewInitramfs(t).Pack(script), Timeout: 2 * time.Minute}

	var out strings.Builder
	status, err := machine.Run(t, &out)

	testenv.Must(t, err)
	// The loopback is the only interface: the guest has no way out.
	if got, want := strings.Join(strings.Fields(out.String()), " "), kernel.Release+" lo"; got != want || status != 7 {
		t.Errorf("got %q and status %d, want %q and 7", got, status, want)
	}
}

func TestGuestThatDiesIsNoSuccess(t *testing.T) {
	if _, err := copyReport(new(strings.Builder), strings.NewReader("PASS\r\n")); err == nil {
		t.Error("output without an exit status gave no error")
	}
}
