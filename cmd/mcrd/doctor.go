package main

import (
	"github.com/spf13/cobra"

	"mcrd/internal/doctor"
)

func doctorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check that this machine can route, and say how to mend it",
		Long: `Check the mesh interfaces, their radios, the kernel's settings and the firewall,
and print the fix for each fault. Give it the file or the flags that "mcrd run" gets.

It changes nothing, and works whether or not the daemon runs. Without root it
cannot read the firewall. The exit status is 1 if there is a fault.`,
		Example: `  mcrd doctor --interface wlan0
  mcrd doctor --config /etc/mcrd/mcrd.toml --json`,
		Args: flagsOnly("interface"),
	}
	load := defineConfig(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print JSON")

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, err := load()
		if err != nil {
			return err
		}
		report, err := doctor.Examine(cmd.Context(), cfg)
		if err != nil {
			return err
		}
		if *asJSON {
			err = printJSON(cmd.OutOrStdout(), report)
		} else {
			err = report.WriteText(cmd.OutOrStdout())
		}
		if err == nil && report.Faults > 0 {
			return exitError(exitFailure)
		}
		return err
	}
	return cmd
}
