package main

import (
	"runtime"
	"strings"
	"testing"
)

func TestTheVersionCommandAndFlagAgree(t *testing.T) {
	var command, flag strings.Builder
	codes := execute(t.Context(), []string{"version"}, nil, &command, &command) + execute(t.Context(), []string{"--version"}, nil, &flag, &flag)
	if codes != 0 || command.String() != flag.String() || !strings.Contains(flag.String(), runtime.Version()+", linux/"+runtime.GOARCH) {
		t.Errorf("version printed %q, and --version %q", &command, &flag)
	}
}
