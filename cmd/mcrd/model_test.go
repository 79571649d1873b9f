//go:build !router

package main

import (
	"encoding/json"
	"math"
	"strings"
	"testing"
)

func TestModelKeepsItsContract(t *testing.T) {
	var out strings.Builder
	code := execute(t.Context(), strings.Fields("model --neighbours 12 --rate 7.5 --busy 0.1 --json"), nil, &out, &out)
	var got map[string]float64
	if err := json.Unmarshal([]byte(out.String()), &got); err != nil || code != 0 {
		t.Fatalf("exit %d, %v: %s", code, err, &out)
	}
	for key, want := range map[string]float64{
		"success_time_s": 0.009444, "service_time_s": 1 / 91.07, "delivery_ratio": 0.9515, "window_slots": 85536,
	} {
		if !(math.Abs(got[key]/want-1) < 1e-4) {
			t.Errorf("%s is %v, want %v", key, got[key], want)
		}
	}
}

func TestModelRefusesWhatHasNoMeaning(t *testing.T) {
	for line, want := range map[string]string{
		"model":                             "needs --neighbours and --rate",
		"model --rate 5":                    "needs --neighbours and --rate",
		"model --risk 0.1":                  "or --busy",
		"model --neighbours 0 --rate 5":     "--neighbours must be from 1",
		"model --neighbours 3 --rate NaN":   "--rate must be",
		"model --neighbors 3 --rate 1":      `did you mean "neighbours"`,
		"model --busy 40":                   "--busy must be above 0 and below 1",
		"model --busy 0.1 --tolerance 1e-9": "more than 1e+12 slots",
	} {
		var out strings.Builder
		if code := execute(t.Context(), strings.Fields(line), nil, &out, &out); code != exitUsage || !strings.Contains(out.String(), want) {
			t.Errorf("%s: exit %d, %q; want %q", line, code, out.String(), want)
		}
	}
}
