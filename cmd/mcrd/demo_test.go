//go:build !router

package main

import (
	"context"
	"strings"
	"testing"
)

func TestDemoInAPipeIsPlainAndRepeatable(t *testing.T) {
	play := func(args ...string) string {
		var out, said strings.Builder
		code := execute(t.Context(), append([]string{"demo", "--sim"}, args...), nil, &out, &said)
		if code != 0 || !strings.Contains(said.String(), "simulator") || strings.ContainsAny(out.String()+said.String(), "\x1b\r") {
			t.Fatalf("exit %d, %q, %q", code, said.String(), out.String())
		}
		return out.String()
	}
	if first := play(); first != play("--seed", "1") || first == play("--seed", "2") {
		t.Errorf("the seed alone must decide the output:\n%s", first)
	}
}

func TestAnInterruptedDemoShowsNoFigures(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var out, said strings.Builder
	code := execute(ctx, []string{"demo", "--sim"}, nil, &out, &said)
	if code != exitFailure || out.Len() > 0 || !strings.Contains(said.String(), "interrupted") {
		t.Errorf("exit %d, %q, %q", code, said.String(), out.String())
	}
}
