package testbed

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	"mcrd/test/testenv"
)

// binaryVariable names the environment variable that holds the path of the binary under test.
const binaryVariable = "MCRD_BINARY"

var raceDaemon = flag.Bool("race-daemon", false, "build mcrd with the race detector, which needs gcc")

// RaceDetector reports whether -race-daemon was given. A daemon then exits at its first race, with
// the report in its log, so that a later SIGKILL cannot hide it.
func RaceDetector() bool { return *raceDaemon }

// Main is the body of TestMain for a package that uses the testbed. It builds mcrd as a release is
// built, unless MCRD_BINARY names a binary to test, runs the tests and returns the exit code.
func Main(m *testing.M) int {
	// These tests wait more than they compute, so the number of cores is too low a default. With
	// more than four, the starting of some meshes keeps the daemons of others waiting on two cores.
	if err := flag.Set("test.parallel", "4"); err != nil {
		panic(err)
	}
	flag.Parse()
	if RaceDetector() && os.Getenv(binaryVariable) != "" {
		fmt.Fprintf(os.Stderr, "-race-daemon builds mcrd, but %s names a binary; give only one\n", binaryVariable)
		return 2
	}
	if os.Geteuid() != 0 {
		return m.Run()
	}
	// go test runs packages side by side, and two that keep real time would starve each other.
	if turn, err := os.OpenFile(filepath.Join(os.TempDir(), "mcrd-testbed.lock"), os.O_CREATE|os.O_RDONLY, 0o600); err == nil {
		defer turn.Close()
		_ = unix.Flock(int(turn.Fd()), unix.LOCK_EX) // without the lock the tests still run
	}
	if os.Getenv(binaryVariable) != "" {
		return m.Run()
	}
	code, err := buildAndRun(m)
	if err != nil {
		fmt.Fprintln(os.Stderr, "building mcrd:", err)
		return 1
	}
	return code
}

func buildAndRun(m *testing.M) (int, error) {
	dir, err := os.MkdirTemp("", "mcrd-testbed")
	if err != nil {
		return 0, err
	}
	defer os.RemoveAll(dir) //nolint:errcheck // A leftover in the temporary directory fails no test.

	binary := filepath.Join(dir, "mcrd")
	if err := errors.Join(build(binary), os.Setenv(binaryVariable, binary)); err != nil {
		return 0, err
	}
	return m.Run(), nil
}

func build(binary string) error {
	race, cgo := "-race=false", "CGO_ENABLED=0"
	if RaceDetector() {
		race, cgo = "-race", "CGO_ENABLED=1"
		if err := os.Setenv("GORACE", "halt_on_error=1 atexit_sleep_ms=0"); err != nil {
			return err
		}
	}
	cmd := exec.Command("go", "build", race, "-o", binary, "mcrd/cmd/mcrd")
	cmd.Env = append(os.Environ(), cgo)
	cmd.Stderr = os.Stderr
	return cmd.Run()
}

// Binary returns the path of the binary under test. Without root, [Main] builds none, and so this does.
func Binary(t testing.TB) string {
	t.Helper()
	binary := os.Getenv(binaryVariable)
	if binary == "" {
		binary = filepath.Join(t.TempDir(), "mcrd")
		testenv.Must(t, build(binary))
	}
	return binary
}

func (n *Node) binary() string { return cmp.Or(n.Binary, os.Getenv(binaryVariable)) }

// McrdCommand prepares a command of mcrd on the node, for a test that expects it to fail or to keep running.
func (n *Node) McrdCommand(args ...string) *exec.Cmd {
	return n.NS.Command(n.binary(), args...)
}

// Mcrd runs a command of mcrd on the node and returns its standard output.
func (n *Node) Mcrd(args ...string) string {
	n.t.Helper()
	return n.NS.Run(n.t, n.binary(), args...)
}
