package vm

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"mcrd/test/testenv"
)

// exitMark starts the line by which a guest gives its exit status.
const exitMark = "mcrd-vm-exit "

// Report returns a shell script for a guest, which runs a command, passes its output and its exit
// status to Machine.Run, and switches off. They go by the second serial port, apart from the kernel's log.
func Report(command string) string {
	return fmt.Sprintf("{ (%s); printf '\\n%s%%d\\n' $?; } >/dev/ttyS1 2>&1\npoweroff -f", command, exitMark)
}

// A Machine is an emulated PC with no network.
type Machine struct {
	Kernel    Kernel
	Initramfs string
	// Timeout bounds the whole run.
	Timeout time.Duration
	// KernelArgs and QEMUArgs are added to the command lines, for example to give the guest a disk.
	KernelArgs, QEMUArgs []string
}

// Run boots the machine, copies the output of the guest's Report to out, and returns its exit status.
// If the guest gives none, the error holds the kernel's log.
func (m Machine) Run(t testing.TB, out io.Writer) (status int, err error) {
	t.Helper()
	testenv.Tool(t, "qemu-system-x86_64")
	ctx, cancel := context.WithTimeout(t.Context(), m.Timeout)
	defer cancel()

	console := filepath.Join(t.TempDir(), "console")
	// no_timer_check keeps a boot from failing when the host is too busy to deliver the first ticks.
	kernelArgs := []string{"console=ttyS0", "quiet", "panic=-1", "no_timer_check", "mitigations=off", "cryptomgr.notests"}
	// A deadlock in the kernel ends the run there, with the stack of every blocked task in the log.
	kernelArgs = append(kernelArgs, "sysctl.kernel.hung_task_panic=1", "sysctl.kernel.hung_task_timeout_secs=60", "panic_print=128")
	kernelArgs = append(kernelArgs, m.KernelArgs...)
	qemu := exec.CommandContext(ctx, "qemu-system-x86_64", append([]string{
		"-accel", "tcg", "-m", "1024", "-nic", "none", "-nodefaults", "-display", "none", "-no-reboot",
		"-serial", "file:" + console, "-serial", "stdio",
		"-kernel", m.Kernel.Image(), "-initrd", m.Initramfs, "-append", strings.Join(kernelArgs, " "),
	}, m.QEMUArgs...)...)
	qemu.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	var stderr strings.Builder
	qemu.Stderr = &stderr
	serial, err := qemu.StdoutPipe()
	testenv.Must(t, err)
	testenv.Must(t, qemu.Start())

	status, err = copyReport(out, serial)
	if ended := qemu.Wait(); err != nil {
		log, readErr := os.ReadFile(console)
		return 0, fmt.Errorf("%w\n%s%s", errors.Join(err, ctx.Err(), ended, readErr), &stderr, log)
	}
	return status, nil
}

// copyReport copies a guest's output up to its exit status.
func copyReport(out io.Writer, serial io.Reader) (status int, err error) {
	lines := bufio.NewScanner(serial)
	for lines.Scan() {
		if text, ok := strings.CutPrefix(lines.Text(), exitMark); ok {
			return strconv.Atoi(text)
		}
		fmt.Fprintln(out, lines.Text())
	}
	return 0, errors.Join(errors.New("the guest ended without an exit status"), lines.Err())
}
