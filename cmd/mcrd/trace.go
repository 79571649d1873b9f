package main

import (
	"errors"

	"github.com/spf13/cobra"

	"mcrd/internal/control"
)

func traceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "trace DESTINATION",
		Short: "Find the route to a destination and show each hop's load",
		Long: `Show the channel load and the queue of each node on the route to a destination.

If there is no route the daemon searches for one, as it would for a packet.
The exit code is 1 unless every node on the path answered.`,
		Example: `  mcrd trace 10.9.0.7
  mcrd trace 10.9.0.7 --json | jq '.hops | max_by(.busy)'`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return usagef("trace takes one destination, such as 10.9.0.7")
			}
			return nil
		},
	}
	socket := defineSocket(cmd)
	limit := cmd.Flags().Duration("timeout", control.DefaultTraceTimeout, "give up after `TIME`")
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		destination, err := parseDestination(args[0])
		if err != nil {
			return err
		}
		if err := requireBetween("timeout", *limit, control.MinTraceTimeout, control.MaxTraceTimeout); err != nil {
			return err
		}
		trace, err := control.GetTrace(cmd.Context(), *socket, destination, *limit)
		if err != nil {
			return err
		}
		if *asJSON {
			err = printJSON(cmd.OutOrStdout(), trace)
		} else {
			err = trace.WriteText(cmd.OutOrStdout())
		}
		if err == nil && trace.Outcome != control.Complete {
			return errors.New(trace.Problem)
		}
		return err
	}
	return cmd
}
