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

// OutsideCaptures returns the files that match a pattern in $MCRD_SHARED/captures, or none if the
// variable is not set. Those are real captures by other people, and so are not in the repository.
// A test reads them as well as its own.
func OutsideCaptures(t testing.TB, pattern string) []string {
	t.Helper()
	shared := os.Getenv("MCRD_SHARED")
	if shared == "" {
		return nil
	}
	paths, err := filepath.Glob(filepath.Join(shared, "captures", pattern))
	Must(t, err)
	if len(paths) == 0 {
		t.Fatalf("MCRD_SHARED=%s has no captures/%s; give an absolute path", shared, pattern)
	}
	return paths
}
