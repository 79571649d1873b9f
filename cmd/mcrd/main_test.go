package main

import (
	"strings"
	"syscall"
	"testing"
	"time"
)

// If the repeat were not absorbed, it would end the test binary.
func TestARepeatedSignalDoesNotKill(t *testing.T) {
	ctx := untilSignal()
	for range 2 {
		if err := syscall.Kill(syscall.Getpid(), syscall.SIGTERM); err != nil {
			t.Fatal(err)
		}
		<-ctx.Done()
		time.Sleep(20 * time.Millisecond)
	}
}

func TestSlipsInTheCommandLineAreNamed(t *testing.T) {
	for line, want := range map[string]string{
		"run --check wlan0":                     `run takes only flags, such as --interface, and "wlan0"`,
		"run --check --load_sorce nav":          `(did you mean "load-source"?)`,
		"run --check -i a --config=":            "--config: must not be empty",
		"run --check -i a --set log_level=warn": "use --log-level",
	} {
		var out strings.Builder
		if code := execute(t.Context(), strings.Fields(line), nil, &out, &out); code != exitUsage || !strings.Contains(out.String(), want) {
			t.Errorf("%s: exit %d, %q; want %q", line, code, out.String(), want)
		}
	}
}
