package main

import (
	"encoding/json"
	"errors"

	"github.com/spf13/cobra"

	"mcrd/internal/config"
	"mcrd/internal/doctor"
)

func doctorCommand() *cobra.Command {
	var flags config.Flags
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
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVarP(&flags.File, "config", "c", "", "read options from the TOML `FILE`")
	given := defineOptions(cmd)
	cmd.Flags().StringArrayVar(&flags.Set, "set", nil, "change a protocol setting, as `KEY=VALUE`; repeat for several")
	asJSON := cmd.Flags().Bool("json", false, "print JSON")

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if cmd.Flags().Changed("config") && flags.File == "" {
			return usagef("--config: must not be empty")
		}
		flags.Values = given()
		cfg, err := config.Load(flags)
		if errors.As(err, new(*config.FlagError)) || errors.Is(err, config.ErrNoInterface) {
			return usageError{err}
		} else if err != nil {
			return err
		}
		report, err := doctor.Examine(cmd.Context(), cfg)
		if err != nil {
			return err
		}
		if *asJSON {
			out := json.NewEncoder(cmd.OutOrStdout())
			out.SetIndent("", "  ")
			err = out.Encode(report)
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
