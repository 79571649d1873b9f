//go:build !router

package main

import (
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
