package vm

import (
	"debug/elf"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"mcrd/test/testenv"
)

// initScript mounts the kernel's file systems, loads the modules and runs a script. A module may
// refuse to load, as one for a processor feature does when its generic twin is also listed.
const initScript = `#!/bin/busybox sh
/bin/busybox --install -s /bin
export PATH=/bin HOME=/tmp
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
chmod 755 /
chmod 1777 /tmp
for module in /modules/*; do insmod $module; done
%s
`

// An Initramfs is a root file system in the making. It starts with busybox in /bin.
type Initramfs struct {
	t       testing.TB
	root    string
	modules int
}

// NewInitramfs starts a file system that lasts as long as the test.
func NewInitramfs(t testing.TB) *Initramfs {
	t.Helper()
	testenv.Tool(t, "busybox", "cpio", "xz")
	busybox, err := exec.LookPath("busybox")
	testenv.Must(t, err)
	program, err := elf.Open(busybox)
	testenv.Must(t, err)
	defer program.Close()
	if program.Section(".interp") != nil || program.Machine != elf.EM_X86_64 {
		testenv.Missing(t, "this test needs a static busybox for amd64: install busybox-static")
	}

	r := &Initramfs{t: t, root: t.TempDir()}
	for _, dir := range []string{"bin", "dev", "modules", "proc", "run", "sys", "tmp"} {
		testenv.Must(t, os.Mkdir(filepath.Join(r.root, dir), 0o755))
	}
	r.Write("bin/busybox", r.read(busybox))
	return r
}

func (r *Initramfs) read(path string) []byte {
	content, err := os.ReadFile(path)
	testenv.Must(r.t, err)
	return content
}

// Write adds an executable file.
func (r *Initramfs) Write(name string, content []byte) {
	path := filepath.Join(r.root, name)
	testenv.Must(r.t, os.MkdirAll(filepath.Dir(path), 0o755))
	testenv.Must(r.t, os.WriteFile(path, content, 0o755))
}

// AddFile copies a file of the host to the same path.
func (r *Initramfs) AddFile(path string) {
	if _, err := os.Stat(path); err != nil {
		testenv.Missing(r.t, "this test needs a file: %v", err)
	}
	r.Write(path, r.read(path))
}

// AddProgram copies a program or script of the host to /bin, with the libraries that it needs.
func (r *Initramfs) AddProgram(name string) {
	testenv.Tool(r.t, name, "ldd")
	path, err := exec.LookPath(name)
	testenv.Must(r.t, err)
	r.Write(filepath.Join("bin", filepath.Base(path)), r.read(path))
	libraries, _ := exec.Command("ldd", path).Output() // it fails for what needs none
	for word := range strings.FieldsSeq(string(libraries)) {
		if filepath.IsAbs(word) {
			r.AddFile(word)
		}
	}
}

// AddModules has the guest load the named modules, and what they need, as it starts.
func (r *Initramfs) AddModules(k Kernel, names ...string) {
	for _, file := range k.Modules(r.t, names...) {
		// The host unpacks a module many times faster than the emulator. Plain ones pass through.
		content := testenv.Output(r.t, exec.Command("xz", "--decompress", "--stdout", "--force", file))
		r.Write(fmt.Sprintf("modules/%03d-%s", r.modules, strings.TrimSuffix(filepath.Base(file), ".xz")), []byte(content))
		r.modules++
	}
}

// Build adds the static program that a go command such as "build" or "test -c" makes of a package.
func (r *Initramfs) Build(name, command, pkg string) {
	args := append(strings.Fields(command), "-ldflags=-s -w", "-o", filepath.Join(r.root, name), pkg)
	build := exec.Command("go", args...)
	build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS=linux", "GOARCH=amd64", "GOAMD64=v1")
	testenv.Output(r.t, build)
}

// Pack returns the path of an archive whose first process ends by running a shell script.
func (r *Initramfs) Pack(script string) string {
	r.Write("init", fmt.Appendf(nil, initScript, script))
	var names strings.Builder
	testenv.Must(r.t, fs.WalkDir(os.DirFS(r.root), ".", func(name string, _ fs.DirEntry, err error) error {
		names.WriteString(name + "\n")
		return err
	}))
	archive := filepath.Join(r.t.TempDir(), "initramfs")
	cpio := exec.Command("cpio", "--create", "--format=newc", "--owner=0:0", "-O", archive)
	cpio.Dir, cpio.Stdin = r.root, strings.NewReader(names.String())
	testenv.Output(r.t, cpio)
	return archive
}
