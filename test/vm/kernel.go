package vm

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"mcrd/test/testenv"
)

// DefaultKernel is the package that stands for the kernel of the machine's Debian release.
const DefaultKernel = "linux-image-amd64"

// A Kernel is an unpacked Debian kernel package.
type Kernel struct {
	// Root holds boot/ and lib/modules/, with the modules' indexes.
	Root string
	// Release is what uname -r prints.
	Release string
}

// FetchKernel returns the kernel that a metapackage such as DefaultKernel depends on. It comes from
// apt's sources once, and after that from the user's cache directory. Nothing is installed.
// It skips the test unless MCRD_VM is set, so that a plain go test downloads nothing.
func FetchKernel(t testing.TB, metapackage string) Kernel {
	t.Helper()
	if os.Getenv("MCRD_VM") == "" {
		t.Skip("set MCRD_VM=1 to download a kernel and boot it")
	}
	testenv.Tool(t, "apt-cache", "apt-get", "dpkg-deb", "depmod")
	depends, _ := exec.Command("apt-cache", "depends", metapackage).Output() // a failure matches nothing
	match := regexp.MustCompile(`Depends: (linux-image-(\S+))`).FindStringSubmatch(string(depends))
	if match == nil {
		testenv.Missing(t, "apt does not know the package %s; on Debian for amd64, run apt-get update", metapackage)
	}
	cache, err := os.UserCacheDir()
	testenv.Must(t, err)
	k := Kernel{Root: filepath.Join(cache, "mcrd", "vm", match[1]), Release: match[2]}
	if _, err := os.Stat(k.Root); err != nil {
		k.unpack(t, match[1])
	}
	return k
}

// unpack fills Root in one step, so that an interrupted or concurrent run leaves no half of it.
func (k Kernel) unpack(t testing.TB, name string) {
	testenv.Must(t, os.MkdirAll(filepath.Dir(k.Root), 0o755))
	work, err := os.MkdirTemp(filepath.Dir(k.Root), "partial") //nolint:usetesting // A rename needs the same file system.
	testenv.Must(t, err)
	defer func() { testenv.Must(t, os.RemoveAll(work)) }()

	download := exec.Command("apt-get", "-o", "Acquire::Retries=3", "download", name)
	download.Dir = work
	if out, err := download.CombinedOutput(); err != nil {
		testenv.Missing(t, "cannot download %s (try apt-get update): %v\n%s", name, err, out)
	}
	debs, err := filepath.Glob(filepath.Join(work, "*.deb"))
	testenv.Must(t, err)
	root := filepath.Join(work, "root")
	for _, deb := range debs {
		testenv.Output(t, exec.Command("dpkg-deb", "--extract", deb, root))
	}
	// From Debian 13 the modules are under usr/.
	if _, err := os.Stat(filepath.Join(root, "lib")); err != nil {
		testenv.Must(t, os.Symlink("usr/lib", filepath.Join(root, "lib")))
	}
	testenv.Output(t, exec.Command("depmod", "--basedir", root, k.Release))
	if err := os.Rename(root, k.Root); !os.IsExist(err) {
		testenv.Must(t, err)
	}
}

// Image is the path of the file to boot.
func (k Kernel) Image() string { return filepath.Join(k.Root, "boot", "vmlinuz-"+k.Release) }

// Modules returns the files of the named modules and of all that they need, in the order to load them.
func (k Kernel) Modules(t testing.TB, names ...string) (files []string) {
	t.Helper()
	testenv.Tool(t, "modprobe")
	args := []string{"--dirname", k.Root, "--set-version", k.Release, "--config", os.DevNull, "--show-depends", "--all"}
	for line := range strings.Lines(testenv.Output(t, exec.Command("modprobe", append(args, names...)...))) {
		if file, ok := strings.CutPrefix(strings.TrimSpace(line), "insmod "); ok && !slices.Contains(files, file) {
			files = append(files, file)
		}
	}
	return files
}
