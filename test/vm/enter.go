package vm

import (
	"fmt"
	"os"
	"testing"
	"time"

	"mcrd/test/testenv"
)

// guestVariable is set in the environment of a test that Enter has started.
const guestVariable = "MCRD_VM_GUEST"

// A Guest says what a test needs around it.
type Guest struct {
	// Kernel is a metapackage, such as DefaultKernel.
	Kernel  string
	Modules []string
	// Programs and Files are the host's. See [Initramfs.AddProgram] and [Initramfs.AddFile].
	Programs, Files []string
	QEMUArgs        []string
	Timeout         time.Duration
}

// Inside reports whether this process runs in a guest that Enter booted.
func Inside() bool { return os.Getenv(guestVariable) != "" }

// Enter runs the calling test again in a guest, as root and with mcrd on the PATH, and fails if it
// fails there. Call it unless Inside. The test must be a top-level one.
func Enter(t *testing.T, g Guest) {
	t.Helper()
	kernel := FetchKernel(t, g.Kernel)
	root := NewInitramfs(t)
	root.AddModules(kernel, g.Modules...)
	for _, program := range g.Programs {
		root.AddProgram(program)
	}
	for _, file := range g.Files {
		root.AddFile(file)
	}
	root.Build("bin/mcrd", "build", "mcrd/cmd/mcrd")
	root.Build("bin/guest.test", "test -c", ".")
	// CI makes a failure of anything that the guest lacks, which would otherwise pass as a skip.
	command := fmt.Sprintf("CI=true %s=1 guest.test -test.v -test.run '^%s$'", guestVariable, t.Name())
	machine := Machine{Kernel: kernel, Initramfs: root.Pack(Report(command)), QEMUArgs: g.QEMUArgs, Timeout: g.Timeout}

	t.Logf("booting Linux %s", kernel.Release)
	status, err := machine.Run(t, t.Output())
	testenv.Must(t, err)
	if status != 0 {
		t.Errorf("the test in the guest ended with status %d", status)
	}
}
