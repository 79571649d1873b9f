//go:build !router

package main

import "github.com/spf13/cobra"

// edition is what the version adds about the build.
const edition = ""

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
