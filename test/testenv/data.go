package testenv

import (
	"os"
	"path/filepath"
	"testing"
)

// Repository returns the directory that holds go.mod.
func Repository(t testing.TB) string {
	t.Helper()
	start, err := os.Getwd()
	Must(t, err)
	for dir := start; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatalf("no go.mod in %s or above it", start)
	return ""
}

// Data returns the path of a file or directory under the repository's testdata.
func Data(t testing.TB, rel ...string) string {
	t.Helper()
	return filepath.Join(Repository(t), "testdata", filepath.Join(rel...))
}
