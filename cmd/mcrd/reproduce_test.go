//go:build !router

package main

import (
	"context"
	"strings"
	"testing"
)

func TestReproduceNamesSlips(t *testing.T) {
	for line, want := range map[string]string{
		"reproduce":                       "takes one paper; choose from mcr",
		"reproduce mrc":                   `unknown paper "mrc"`,
		"reproduce mcr --seeds 1":         "--seeds must be from 2",
		"reproduce mcr --seeds 0":         "--seeds must be from 2",
		"reproduce mcr --seeds 99999":     "--seeds must be from 2",
		"reproduce mcr --json --markdown": "not both",
	} {
		var out strings.Builder
		if code := execute(t.Context(), strings.Fields(line), nil, &out, &out); code != exitUsage || !strings.Contains(out.String(), want) {
			t.Errorf("%s: exit %d, %q; want %q", line, code, out.String(), want)
		}
	}
}

func TestReproduceNamesAnInterruption(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var out strings.Builder
	const want = "mcrd: interrupted; the report of dcar was not written\n"
	if code := execute(ctx, []string{"reproduce", "dcar"}, nil, &out, &out); code != exitFailure || out.String() != want {
		t.Errorf("exit %d, %q; want %q", code, out.String(), want)
	}
}
