package compat

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// A release is a commit that users have.
type release string

func releases() []release {
	return []release{
		"8cbb4827ffae81aa727da92215ed0945f5604a23",
		"4ef99e59f5c62dc8ce57db7ac68ab5a482c2a7f1",
	}
}

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

func (r release) String() string { return string(r[:7]) }

func eachRelease(t *testing.T, test func(*testing.T, release)) {
	for _, r := range releases() {
		t.Run(r.String(), func(t *testing.T) { test(t, r) })
	}
}

// source returns a directory with the release's files. It is the same at every run, because the
// go command's cache knows a package by its place.
func (r release) source(t *testing.T) string {
	t.Helper()
	testenv.Tool(t, "git", "tar", "go")
	repository := testenv.Repository(t)
	if _, err := run(repository, "git", "cat-file", "-e", string(r)); err != nil {
		testenv.Missing(t, "this test needs commit %v; use a git clone, and if that is shallow: git fetch --unshallow", r)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		testenv.Missing(t, "this test needs a cache directory: %v", err)
	}
	dir := filepath.Join(cache, "mcrd", "releases", string(r))
	if exists(dir) {
		return dir
	}

	testenv.Must(t, os.MkdirAll(filepath.Dir(dir), 0o755))
	partial, err := os.MkdirTemp(filepath.Dir(dir), "partial") //nolint:usetesting // A rename cannot cross file systems.
	testenv.Must(t, err)
	defer os.RemoveAll(partial) //nolint:errcheck // A leftover in the cache fails no test.
	archive := filepath.Join(t.TempDir(), "source.tar")
	mustRun(t, repository, "git", "archive", "--output", archive, string(r))
	mustRun(t, partial, "tar", "--extract", "--no-same-owner", "--file", archive)
	if err := os.Rename(partial, dir); err != nil && !exists(dir) { // another run may have been quicker
		t.Fatal(err)
	}
	return dir
}

// An edition is a build of mcrd, by its tag.
type edition string

const (
	whole  edition = "whole" // which no file asks for
	router edition = "router"
)

// build returns the release's program.
func (r release) build(t *testing.T, e edition) string {
	t.Helper()
	source := r.source(t)
	program := filepath.Join(source, "mcrd-"+string(e))
	mustRun(t, source, "env", "CGO_ENABLED=0", "go", "build", "-buildvcs=false", "-tags", string(e), "-o", program, "./cmd/mcrd")
	return program
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// run runs a program in a directory, and returns its standard output. An error has its standard error.
func run(dir, program string, args ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		return string(out), fmt.Errorf("%s %s: %w\n%s", filepath.Base(program), strings.Join(args, " "), err, &stderr)
	}
	return string(out), nil
}

func mustRun(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	out, err := run(dir, program, args...)
	testenv.Must(t, err)
	return out
}
