//go:build router

package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"mcrd/internal/radio"
)

// edition is what the version adds about the build.
const edition = ", router build"

// emulatedMedium is nil: a router's radios are real.
func emulatedMedium() radio.Medium { return nil }

// researchCommands stand in for those that a router does without, so that they do not pass for slips.
func researchCommands() (absent []*cobra.Command) {
	for _, name := range []string{"demo", "sim", "lab", "model", "reproduce"} {
		absent = append(absent, &cobra.Command{
			Use:                name,
			Hidden:             true,
			DisableFlagParsing: true,
			RunE: func(*cobra.Command, []string) error {
				return fmt.Errorf("%s is not in the router build; use one made without -tags router", name)
			},
		})
	}
	return absent
}
