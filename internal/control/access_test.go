package control

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"golang.org/x/sys/unix"

	"mcrd/test/testenv"
)

func TestSocketIsClosedToOtherUsers(t *testing.T) {
	testenv.Root(t)
	dir := t.TempDir()
	chmod := func(path string, mode os.FileMode) {
		if err := os.Chmod(path, mode); err != nil {
			t.Fatal(err)
		}
	}
	chmod(dir, 0o755)
	t.Chdir(dir) // so that no directory above it is what refuses
	defer unix.Umask(unix.Umask(0))
	start(t, "s")

	reloadAsNobody := func() error {
		const nobody = 65534
		result := make(chan error)
		go func() {
			runtime.LockOSThread() // never unlocked, so the thread and its identity end here
			err := unix.Setfsuid(nobody)
			if err == nil {
				_, err = Reload(t.Context(), "s")
			}
			result <- err
		}()
		return <-result
	}
	wantError(t, reloadAsNobody(), "permission denied; only root")

	chmod(filepath.Join(dir, "s"), 0o666)
	if err := reloadAsNobody(); err != nil {
		t.Errorf("the socket's mode is not what refused: %v", err)
	}
}
