//go:build release

package vm

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"mcrd/test/testenv"
)

// debianDisk returns a disk image of the machine's Debian release, with systemd and little else.
// It comes from apt's mirror once, and after that from the user's cache directory.
func debianDisk(t *testing.T) string {
	testenv.Root(t)
	testenv.Tool(t, "debootstrap", "mke2fs")
	suite := strings.TrimSpace(testenv.Output(t, exec.Command("sh", "-c", `. /etc/os-release && echo "$VERSION_CODENAME"`)))
	cache, err := os.UserCacheDir()
	testenv.Must(t, err)
	root := filepath.Join(cache, "mcrd", "vm", "debian-"+suite)
	if _, err := os.Stat(root); err != nil {
		bootstrap(t, suite, root)
	}
	disk := filepath.Join(t.TempDir(), "disk")
	testenv.Output(t, exec.Command("mke2fs", "-q", "-t", "ext4", "-O", "^has_journal", "-d", root, disk, "1G"))
	return disk
}

// bootstrap fills root in one step, so that an interrupted run leaves no half of it.
func bootstrap(t *testing.T, suite, root string) {
	mirrors := strings.Fields(testenv.Output(t, exec.Command("apt-get", "indextargets", "--format", "$(REPO_URI)", "Origin: Debian", "Codename: "+suite)))
	if len(mirrors) == 0 {
		testenv.Missing(t, "apt knows no mirror of Debian %s; run apt-get update", suite)
	}
	work, err := os.MkdirTemp(filepath.Dir(root), "partial") //nolint:usetesting // A rename needs the same file system.
	testenv.Must(t, err)
	testenv.Must(t, os.Chmod(work, 0o755))
	const packages = "systemd,systemd-sysv,dbus,iproute2,iputils-ping,iw,kmod,procps"
	// After a failure the directory stays: it holds the log, and may have the host's /proc mounted in it.
	if out, err := exec.Command("debootstrap", "--variant=minbase", "--include="+packages, suite, work, mirrors[0]).CombinedOutput(); err != nil {
		t.Fatalf("debootstrap into %s: %v\n%s", work, err, out)
	}
	testenv.Must(t, os.Rename(work, root))
}
