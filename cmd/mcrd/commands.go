package main

import "github.com/spf13/cobra"

func commands() []*cobra.Command {
	return []*cobra.Command{
		demoCommand(),
		runCommand(),
		statusCommand(),
		loadCommand(),
		navCommand(),
		simCommand(),
		labCommand(),
		modelCommand(),
		reproduceCommand(),
	}
}
