package field

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"mcrd/internal/control"
	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

const stateLack = "a state directory"

// smallDisk makes a node's state directory a file system of its own. That is mounted in a mount
// namespace which ends with the test, and is reached through its holder's /proc/PID/root.
func smallDisk(t *testing.T, node *testbed.Node) (remount func(options string)) {
	t.Helper()
	testenv.Tool(t, "unshare", "mount")
	dir := node.File("disk")
	testenv.Must(t, os.Mkdir(dir, 0o700))
	holder := node.NS.Command("unshare", "--mount", "sh", "-c", `mount -t tmpfs -o size=16k disk "$0" && echo mounted && exec cat`, dir)
	_, err := holder.StdinPipe()
	testenv.Must(t, err)
	out, err := holder.StdoutPipe()
	testenv.Must(t, err)
	testenv.Must(t, holder.Start())
	if _, err := fmt.Fscanln(out, new(string)); err != nil {
		testenv.Missing(t, "this test needs to mount a tmpfs: %v", err)
	}
	t.Cleanup(func() { _, _ = holder.Process.Kill(), holder.Wait() })
	testenv.Must(t, os.Symlink(fmt.Sprintf("/proc/%d/root%s", holder.Process.Pid, dir), node.File("state")))
	return func(options string) {
		node.Run(fmt.Sprintf("nsenter --mount --target %d mount -o remount,%s %s", holder.Process.Pid, options, dir))
	}
}

func sequenceFile(node *testbed.Node) string {
	return filepath.Join(node.File("state"), "sequence-ipv4")
}

// expectResumption requires that a daemon which is killed resumes ahead of the numbers it used.
func expectResumption(t *testing.T, node *testbed.Node) {
	t.Helper()
	used := node.Daemon.WholeStatus().Sequence
	await(t, fmt.Sprint("a stored number above ", used), func() bool {
		var stored struct{ Sequence uint32 }
		text, _ := os.ReadFile(sequenceFile(node))
		return json.Unmarshal(text, &stored) == nil && stored.Sequence > used
	})
	node.Daemon.Kill()
	node.Start()
	if resumed := node.Daemon.WholeStatus().Sequence; used == 0 || resumed <= used {
		t.Errorf("it had got to %d, and resumed at %d", used, resumed)
	}
}

func TestUnwritableStateIsReportedAndRecovers(t *testing.T) {
	type fault struct {
		cause string
		cast  func(*testing.T, *testbed.Node) (mend func())
	}
	each(t, map[string]fault{
		"read-only": {"read-only file system", func(t *testing.T, node *testbed.Node) func() {
			remount := smallDisk(t, node)
			remount("ro")
			return func() { remount("rw") }
		}},
		"full": {"no space left", func(t *testing.T, node *testbed.Node) func() {
			smallDisk(t, node)
			ballast := filepath.Join(node.File("state"), "ballast")
			if err := os.WriteFile(ballast, make([]byte, 1<<20), 0o600); !errors.Is(err, unix.ENOSPC) {
				t.Fatalf("filling the disk: %v", err)
			}
			return func() { testenv.Must(t, os.Remove(ballast)) }
		}},
		"a file": {"not a directory", func(t *testing.T, node *testbed.Node) func() {
			testenv.Must(t, os.WriteFile(node.File("state"), nil, 0o600))
			return func() { testenv.Must(t, os.Remove(node.File("state"))) }
		}},
	}, func(t *testing.T, f fault) {
		mesh := testbed.New(t, "a-z")
		a := mesh.Node("a")
		mend := f.cast(t, a)
		mesh.Start(metricsFlag)

		within(t, recovery, "the first packet", func() { a.MustPing(mesh.Node("z")) })
		if !lacks(a.Daemon.WholeStatus(), stateLack) || !strings.Contains(a.Daemon.StatusText(), f.cause) || !strings.Contains(a.Daemon.Log(), f.cause) ||
			!strings.Contains(scrape(t, a), `mcrd_lack{what="`+stateLack+`"} 1`) {
			t.Errorf("want %q in the status and the log, and a metric", f.cause)
		}

		mend()

		awaitStatus(t, a, "a state directory", func(s control.Status) bool { return !lacks(s, stateLack) })
		expectResumption(t, a)
	})
}

func TestDamagedStateIsReplaced(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-relay-z")
	a, z := mesh.Node("a"), mesh.Node("z")
	mesh.Start()
	a.MustPing(z)
	holding := func(text string) func(string) error {
		return func(path string) error { return os.WriteFile(path, []byte(text), 0o600) }
	}

	for name, damage := range map[string]func(path string) error{
		"an empty file": holding(""),
		"zeros":         holding(strings.Repeat("\x00", 4096)),
		"half a file":   holding(`{"format":1,"seque`),
		"a FIFO":        func(path string) error { return errors.Join(unix.Mkfifo(path, 0o600), unix.Mkfifo(path+".new", 0o600)) },
	} {
		a.Daemon.Kill()
		testenv.Must(t, os.Remove(sequenceFile(a)))
		testenv.Must(t, damage(sequenceFile(a)))

		a.Start()

		// The others remember a higher number than it now has.
		within(t, recovery, "the first packet after "+name, func() { a.MustPing(z) })
		if !strings.Contains(a.Daemon.Log(), sequenceFile(a)+" is damaged") || lacks(a.Daemon.WholeStatus(), stateLack) {
			t.Errorf("%s: want it in the log, and the file replaced", name)
		}
		expectResumption(t, a)
		a.MustPing(z)
	}
}
