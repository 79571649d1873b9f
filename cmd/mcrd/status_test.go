package main

import (
	"strings"
	"testing"
)

func TestStatusAndTraceRefuseBadUsage(t *testing.T) {
	for line, want := range map[string]string{
		"status --netjson map":           "neither routes nor graph",
		"status --netjson graph --json":  "choose one",
		"status --interval 2s":           "needs --watch",
		"status --watch --interval 0s":   "not between",
		"trace":                          "one destination",
		"trace 10.9.0.0/24":              "not an IP address",
		"trace 10.9.0.7 --timeout 1000h": "not between",
	} {
		var out strings.Builder
		code := execute(t.Context(), append(strings.Fields(line), "--socket", t.TempDir()+"/s"), nil, &out, &out)
		if code != exitUsage || !strings.Contains(out.String(), want) {
			t.Errorf("%s: exit %d, %q; want %q", line, code, out.String(), want)
		}
	}
}

func TestAnUpdateIsCutToTheScreen(t *testing.T) {
	got := overdraw("één lange regel die niet past\nb\nc\nd\ne\n", 16, 4)
	if want := "\x1b[Héén lange regel\x1b[K\nb\x1b[K\n(3 more lines)\x1b[K\n\x1b[J"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
