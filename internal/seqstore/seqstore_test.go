package seqstore

import (
	"os"
	"path/filepath"
	"testing"
)

func write(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestARestartResumesAheadWithFewWrites(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "sequence")
	s, _, err := Open(path)
	if err != nil {
		t.Fatal(err)
	}
	stored := map[uint32]bool{}
	for i := range uint32(1000) {
		current := 1<<32 - 50_000 + 100*i // across the wrap
		if err := s.Reserve(current); err != nil {
			t.Fatal(err)
		}
		_, resumed, err := Open(path)
		if err != nil || int32(resumed-current) <= 0 {
			t.Fatalf("at %d a restart resumes from %d, %v", current, resumed, err)
		}
		stored[resumed] = true
	}
	if len(stored) != 4 {
		t.Errorf("%d writes for 100,000 numbers, want 4", len(stored))
	}
}

func TestADamagedFileIsReplacedAndALaterOneKept(t *testing.T) {
	for content, replaced := range map[string]bool{"": true, "\x00\x00": true, `{"format":1}`: true, `{"format":2}`: false} {
		path := filepath.Join(t.TempDir(), "sequence")
		write(t, path, content)
		s, start, err := Open(path)
		if err == nil || start != 0 {
			t.Errorf("%q: opened at %d, %v", content, start, err)
		}
		if err := s.Reserve(0); err != nil {
			t.Fatal(err)
		}
		if _, _, err := Open(path); (err == nil) != replaced {
			t.Errorf("%q: reopened with %v", content, err)
		}
	}
}

func TestAFailedWriteIsNotRetriedAtOnce(t *testing.T) {
	notADirectory := filepath.Join(t.TempDir(), "file")
	write(t, notADirectory, "")
	s, _, _ := Open(filepath.Join(notADirectory, "sequence"))
	if first, second := s.Reserve(1), s.Reserve(2); first == nil || second != nil {
		t.Errorf("got %v, then %v", first, second)
	}
}
