//go:build release

package release

import (
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"mcrd/test/docs"
	"mcrd/test/testenv"
)

// run runs a command in dir, and returns all that it printed.
func run(t *testing.T, dir string, command ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}

func expect(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func playDemo(t *testing.T, program string) {
	t.Helper()
	out := run(t, t.TempDir(), program, "demo")
	t.Log(out)
	expect(t, out, "AODV", "mcrd")
}

// checkManual requires that the manual in the directory home, below root, has no broken link.
func checkManual(t *testing.T, name, root, home string) {
	t.Helper()
	if err := docs.Check(os.DirFS(root), home); err != nil {
		t.Errorf("in %s:\n%v", name, err)
	}
}

func TestPackagesAndArchives(t *testing.T) {
	testenv.Tool(t, "bsdtar", "dpkg-deb", "man")
	out := t.TempDir()
	run(t, "../..", "env", "VERSION=1.2.3", "OUT="+out, "deploy/build")
	run(t, out, "sha256sum", "--check", "SHA256SUMS")

	for _, target := range []struct {
		name     string
		machine  elf.Machine
		order    elf.Data
		packages []string
	}{
		{"amd64", elf.EM_X86_64, elf.ELFDATA2LSB, []string{"mcrd_1.2.3-1_amd64.deb", "mcrd-1.2.3-1.x86_64.rpm", "mcrd_1.2.3-r1_x86_64.apk"}},
		{"arm64", elf.EM_AARCH64, elf.ELFDATA2LSB, []string{"mcrd_1.2.3-1_arm64.deb", "mcrd-1.2.3-1.aarch64.rpm", "mcrd_1.2.3-r1_aarch64.apk"}},
		{"armv7", elf.EM_ARM, elf.ELFDATA2LSB, []string{"mcrd_1.2.3-1_armhf.deb", "mcrd-1.2.3-1.armv7hl.rpm", "mcrd_1.2.3-r1_armv7.apk"}},
		{"mips", elf.EM_MIPS, elf.ELFDATA2MSB, nil},
		{"mipsle", elf.EM_MIPS, elf.ELFDATA2LSB, nil},
	} {
		t.Run(target.name, func(t *testing.T) {
			name := "mcrd_1.2.3_linux_" + target.name
			run(t, out, "tar", "-xf", name+".tar.gz")
			path := filepath.Join(out, name, "mcrd")
			program, err := elf.Open(path)
			if err != nil {
				t.Fatal(err)
			}
			defer program.Close()
			if program.Machine != target.machine || program.Data != target.order || program.Section(".interp") != nil {
				t.Errorf("the program is for %v, %v, or is not static", program.Machine, program.Data)
			}
			t.Log(run(t, out, "stat", "-c", "%s bytes", path))
			checkManual(t, name+".tar.gz", filepath.Join(out, name), ".")
			for _, file := range target.packages {
				root := unpack(t, filepath.Join(out, file))
				run(t, root, "cmp", "usr/bin/mcrd", path)
				run(t, root, "ls", "etc/mcrd/mcrd.toml", "usr/share/man/man8/mcrd.8.gz", "usr/share/bash-completion/completions/mcrd")
				checkManual(t, file, root, "usr/share/doc/mcrd")
			}
		})
	}

	t.Run("installed archive", func(t *testing.T) {
		dir := filepath.Join(out, "mcrd_1.2.3_linux_"+runtime.GOARCH)
		expect(t, run(t, dir, "man", "--warnings", "-l", "mcrd.8.gz"), "mcrd 1.2.3", "mcrd run", "--interface")
		program := filepath.Join(t.TempDir(), "mcrd")
		run(t, dir, "install", "mcrd", program)
		if err := os.RemoveAll(dir); err != nil {
			t.Fatal(err)
		}
		expect(t, run(t, out, program, "version"), "1.2.3")
		playDemo(t, program)
	})
}

func unpack(t *testing.T, file string) (root string) {
	root = t.TempDir()
	if filepath.Ext(file) == ".deb" {
		expect(t, run(t, root, "dpkg-deb", "--info", file, "conffiles"), "/etc/mcrd/mcrd.toml")
		run(t, root, "dpkg-deb", "--extract", file, ".")
	} else {
		run(t, root, "bsdtar", "-xf", file)
	}
	return root
}

// The clone has only what is committed.
func TestGoInstallInAClone(t *testing.T) {
	testenv.Tool(t, "git")
	repository := strings.TrimSpace(run(t, ".", "git", "rev-parse", "--show-toplevel"))
	clone, bin := t.TempDir(), t.TempDir()
	run(t, clone, "git", "clone", "--quiet", "file://"+repository, ".")
	commit := strings.TrimSpace(run(t, clone, "git", "describe", "--always", "--abbrev=12"))
	if _, hash, afterTag := strings.Cut(commit, "-g"); afterTag {
		commit = hash
	}
	run(t, clone, "env", "GOBIN="+bin, "go", "install", "-buildvcs=true", "./cmd/mcrd")
	if err := os.RemoveAll(clone); err != nil {
		t.Fatal(err)
	}
	program := filepath.Join(bin, "mcrd")
	expect(t, run(t, bin, program, "version"), commit)
	playDemo(t, program)
}
