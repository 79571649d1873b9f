//go:build !router

package main

import (
	"strings"
	"testing"

	"github.com/spf13/pflag"
)

func TestRadioFlags(t *testing.T) {
	for args, want := range map[string]string{
		"":                           "",
		"--radio hwsim --mode mesh":  "",
		"--radio wifi":               "neither tap nor hwsim",
		"--radio hwsim --mode adhoc": "neither ibss nor mesh",
		"--mode mesh":                "needs --radio hwsim",
	} {
		var f radioFlags
		flags := pflag.NewFlagSet("lab", pflag.ContinueOnError)
		f.register(flags)
		if err := flags.Parse(strings.Fields(args)); err != nil {
			t.Fatal(err)
		}
		if err := f.check(flags); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", args, err, want)
		}
	}
}
