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
		"help nope":                             `mcrd has no command "nope"; choose from completion, `,
		"help stauts":                           `(did you mean "status"?)`,
		"help status nope":                      `mcrd status has no commands of its own, and so no "nope"`,
		"completion":                            "choose from bash, fish, powershell, zsh",
		"completion bahs":                       `(did you mean "bash"?)`,
		"load 10.9.0.1 10.9.0.2":                `"10.9.0.2" is a second`,
		"reload --socket=":                      "--socket: must not be empty",
		"doctor -i a --duration 5s":             "--duration needs --survey",
		"doctor -i a --survey --duration 0":     "at least 1s",
	} {
		var out strings.Builder
		if code := execute(t.Context(), strings.Fields(line), nil, &out, &out); code != exitUsage || !strings.Contains(out.String(), want) {
			t.Errorf("%s: exit %d, %q; want %q", line, code, out.String(), want)
		}
	}
}

func TestHelpAndCompletionGoToStandardOutput(t *testing.T) {
	for line, want := range map[string]string{
		"help":                "Available Commands",
		"help help":           "mcrd help [command]",
		"help status":         "mcrd status --watch",
		"help completion zsh": "mcrd completion zsh",
		"completion bash":     "bash completion V2 for mcrd",
	} {
		var stdout, stderr strings.Builder
		if code := execute(t.Context(), strings.Fields(line), nil, &stdout, &stderr); code != 0 || stderr.Len() > 0 || !strings.Contains(stdout.String(), want) {
			t.Errorf("%s: exit %d, %q, %q; want %q", line, code, stdout.String(), stderr.String(), want)
		}
	}
}
