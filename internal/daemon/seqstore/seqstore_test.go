package seqstore

import (
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"
)

func write(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestARestartResumesAheadWithFewWrites(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "sequence")
	s, _, err := openStore(path)
	if err != nil {
		t.Fatal(err)
	}
	stored := map[uint32]bool{}
	for i := range uint32(1000) {
		current := 1<<32 - 50_000 + 100*i // across the wrap
		if err := s.reserve(current); err != nil {
			t.Fatal(err)
		}
		_, resumed, err := openStore(path)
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
		s, start, err := openStore(path)
		if err == nil || start != 0 {
			t.Errorf("%q: opened at %d, %v", content, start, err)
		}
		if err := s.reserve(0); err != nil {
			t.Fatal(err)
		}
		if _, _, err := openStore(path); (err == nil) != replaced {
			t.Errorf("%q: reopened with %v", content, err)
		}
	}
}

func stored(path string) uint32 {
	_, number, _ := openStore(path)
	return number
}

func TestFailedWritesAreReportedOnceAndRetriedWithinAMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		notADirectory := filepath.Join(t.TempDir(), "file")
		write(t, notADirectory, "")
		path, reports := filepath.Join(notADirectory, "sequence"), make(chan error, 100)
		k, _, _ := Open(path, func(err error) { reports <- err })
		defer k.Close()
		k.Note(7)
		time.Sleep(24 * time.Hour)
		if len(reports) != 1 || <-reports == nil || k.Err() == nil {
			t.Fatalf("want one report of failure; the error is %v", k.Err())
		}

		if err := os.Remove(notADirectory); err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Minute)

		if len(reports) != 1 || <-reports != nil || k.Err() != nil || stored(path) != 7+block {
			t.Errorf("want one report of recovery; the error is %v, and the file holds %d", k.Err(), stored(path))
		}
	})
}

func TestJumpsAreWrittenOnceAMinuteAndAtTheEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "sequence")
		k, _, _ := Open(path, func(err error) { t.Error(err) })
		const seconds = 150
		written := map[uint32]bool{}
		for i := range uint32(seconds) {
			k.Note((i + 1) * block)
			time.Sleep(time.Second)
			written[stored(path)] = true
		}
		k.Close()
		if len(written) != 3 || stored(path) != (seconds+1)*block {
			t.Errorf("wrote %v, and %d at the end", written, stored(path))
		}
	})
}
