package main

import "github.com/spf13/cobra"

func commands() []*cobra.Command {
	return []*cobra.Command{
		runCommand(),
		statusCommand(),
		reloadCommand(),
		keygenCommand(),
		loadCommand(),
		doctorCommand(),
		traceCommand(),
		navCommand(),
		versionCommand(),
	}
}
