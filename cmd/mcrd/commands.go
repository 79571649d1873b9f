package main

import "github.com/spf13/cobra"

func commands() []*cobra.Command {
	return []*cobra.Command{
		demoCommand(),
		runCommand(),
		statusCommand(),
		reloadCommand(),
		loadCommand(),
		navCommand(),
		simCommand(),
		labCommand(),
		modelCommand(),
		reproduceCommand(),
	}
}
