package testenv

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// asNobody runs its arguments as user 65534, with a /dev/net/tun that any user may open.
const asNobody = `setpriv=$1; shift
(PATH=/usr/sbin:/usr/bin:/sbin:/bin; mount -t tmpfs tun /dev/net && mknod -m 666 /dev/net/tun c 10 200) &&
exec "$setpriv" --reuid=65534 --regid=65534 --clear-groups "$@"`

// AsOrdinaryUser makes cmd run without privilege. The process is still the program itself.
//
// It is udev that opens /dev/net/tun to all users, and many containers and virtual machines have
// none. So the program gets its own device node, in a mount namespace that leaves the machine's alone.
func AsOrdinaryUser(t testing.TB, cmd *exec.Cmd) {
	t.Helper()
	Root(t)
	unshare, setpriv := toolPath(t, "unshare"), toolPath(t, "setpriv")
	wrapper := []string{unshare, "--mount", "/bin/sh", "-c", asNobody, "sh", setpriv, cmd.Path}
	cmd.Path, cmd.Args = unshare, append(wrapper, cmd.Args[1:]...)
}

// PublicCopy copies a program to where any user may run it, until the test ends.
func PublicCopy(t testing.TB, program string) string {
	t.Helper()
	dir := t.TempDir()
	public := filepath.Join(dir, filepath.Base(program))
	// If this process wrote the file, a parallel test's fork could hold it open, and exec would fail.
	Must(t, exec.CommandContext(t.Context(), "install", "-m", "755", program, public).Run())
	Must(t, errors.Join(os.Chmod(dir, 0o755), os.Chmod(filepath.Dir(dir), 0o755)))
	return public
}
