package testenv

import (
	"os"
	"os/exec"
	"testing"
)

// Missing ends a test whose need the machine does not meet: it skips, or fails in CI.
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf(format, args...)
	}
	t.Skipf(format, args...)
}

// Root requires that the test runs as root.
func Root(t testing.TB) {
	t.Helper()
	if os.Geteuid() != 0 {
		Missing(t, "this test needs root")
	}
}

// Tool requires that each named program is on the PATH.
func Tool(t testing.TB, names ...string) {
	t.Helper()
	for _, name := range names {
		toolPath(t, name)
	}
}

func toolPath(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, "this test needs %s on the PATH", name)
	}
	return path
}
