package compat

import (
	"os"
	"testing"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"

	"mcrd/test/testenv"
)

func TestPublicPackagesKeepTheirAPI(t *testing.T) {
	eachRelease(t, func(t *testing.T, r release) {
		released, today := publicAPI(t, r.source(t)), publicAPI(t, testenv.Repository(t))
		for _, change := range apidiff.ModuleChanges(released, today).Changes {
			if !change.Compatible {
				t.Error(change.Message)
			}
		}
	})
}

func publicAPI(t *testing.T, source string) *apidiff.Module {
	t.Helper()
	config := packages.Config{
		Context: t.Context(), Dir: source, Mode: packages.NeedName | packages.NeedTypes,
		Env: append(os.Environ(), "CGO_ENABLED=0"), BuildFlags: []string{"-buildvcs=false"},
	}
	loaded, err := packages.Load(&config, "./pkg/...")
	testenv.Must(t, err)
	if packages.PrintErrors(loaded) > 0 || len(loaded) == 0 {
		t.Fatalf("the packages under %s/pkg do not load", source)
	}
	module := &apidiff.Module{Path: "mcrd"}
	for _, p := range loaded {
		module.Packages = append(module.Packages, p.Types)
	}
	return module
}
