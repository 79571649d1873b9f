package demo_test

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"mcrd/internal/research/demo"
	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

// play runs mcrd demo in a directory that it cannot write, with no other program on its PATH.
func play(t *testing.T, as func(*exec.Cmd)) (result demo.Result, said string) {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), testenv.PublicCopy(t, os.Getenv("MCRD_BINARY")), "demo", "--json", "--seed", "2")
	cmd.Dir, cmd.Env = "/proc", []string{"PATH="}
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	as(cmd)
	if err := cmd.Run(); err != nil {
		t.Fatalf("%v\n%s", err, &stderr)
	}
	if err := json.Unmarshal(stdout.Bytes(), &result); err != nil || len(result.Runs) != 2 {
		t.Fatalf("want two runs as JSON: %v\n%s", err, &stdout)
	}
	// Which path a run takes is a matter of chance, and internal/research/demo tests the odds.
	for _, run := range result.Runs {
		if run.Seed != 2 || run.Delivered == 0 || run.MeanHops < 5 {
			t.Errorf("%s on seed %d delivered %d packets over %.1f hops", run.Protocol, run.Seed, run.Delivered, run.MeanHops)
		}
	}
	return result, stderr.String()
}

func TestRootGetsRealDaemons(t *testing.T) {
	t.Parallel()
	testenv.Root(t)
	if result, said := play(t, func(*exec.Cmd) {}); result.Engine != demo.Lab {
		t.Errorf("played in the %s:\n%s", result.Engine, said)
	}
}

func TestAnOrdinaryUserGetsRealDaemons(t *testing.T) {
	t.Parallel()
	testenv.Root(t)
	result, said := play(t, func(cmd *exec.Cmd) { testenv.AsOrdinaryUser(t, cmd) })
	switch {
	case result.Engine == demo.Lab:
	case strings.Contains(said, "allow user namespaces"):
		testenv.Missing(t, "this machine keeps ordinary users out of the lab:\n%s", said)
	default:
		t.Errorf("played in the %s:\n%s", result.Engine, said)
	}
}

func TestWithoutPrivilegeTheSimulatorPlaysAndSaysWhy(t *testing.T) {
	t.Parallel()
	testenv.Root(t)
	// A user with no name in its namespace has no capabilities, and may make no further namespace.
	result, said := play(t, func(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWUSER} })
	if result.Engine != demo.Simulator {
		t.Errorf("played in the %s", result.Engine)
	}
	for _, want := range []string{"Real daemons cannot run here", "run it as root", "in the simulator"} {
		if !strings.Contains(said, want) {
			t.Errorf("no %q in:\n%s", want, said)
		}
	}
}
