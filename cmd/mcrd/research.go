//go:build !router

package main

import (
	"github.com/spf13/cobra"

	"mcrd/internal/radio"
	"mcrd/internal/research/lab/gauge"
)

// edition is what the version adds about the build.
const edition = ""

// emulatedMedium is the lab's channel for a daemon that the lab has started, and otherwise nil.
func emulatedMedium() radio.Medium {
	if gauge.InLab() {
		return gauge.Medium{}
	}
	return nil
}

// researchCommands are those that need the simulator or the lab.
func researchCommands() []*cobra.Command {
	return []*cobra.Command{
		demoCommand(),
		simCommand(),
		labCommand(),
		modelCommand(),
		reproduceCommand(),
	}
}
