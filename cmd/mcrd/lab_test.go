//go:build !router

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"mcrd/test/testenv"
)

func TestLabWarnsOfSettingsForAnUnknownProtocol(t *testing.T) {
	for table, want := range map[string]string{"mcr": "", "mrc": `s.toml:2: unknown protocol "mrc"`} {
		path := filepath.Join(t.TempDir(), "s.toml")
		testenv.Must(t, os.WriteFile(path, []byte("protocols = ['mcr', 'none']\n[settings."+table+"]\necn = false\n[nodes]\ncount = 2\n"), 0o600))
		s, _, err := (&labFlags{seed: 1}).plan(path)
		testenv.Must(t, err)
		var cmd cobra.Command
		var stderr strings.Builder
		cmd.SetErr(&stderr)
		warnOfUnknownProtocols(&cmd, s)
		if got := stderr.String(); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("[settings.%s]: got %q, want %q", table, got, want)
		}
	}
}
