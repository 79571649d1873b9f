//go:build !router

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestLabRefusesSettingsForAnUnknownProtocol(t *testing.T) {
	plan := func(text string) error {
		path := filepath.Join(t.TempDir(), "s.toml")
		if err := os.WriteFile(path, []byte(text+"\n[nodes]\ncount = 2\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		_, _, err := (&labFlags{seed: 1}).plan(path)
		return err
	}
	if err := plan("protocols = ['mcr', 'none']\n[settings.mcr]\necn = false"); err != nil {
		t.Error(err)
	}
	const want = `s.toml:2: unknown protocol "mrc"`
	if err := plan("protocols = ['mcr']\n[settings.mrc]\necn = false"); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}
