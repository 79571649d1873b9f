package main

import (
	"context"
	"errors"
	"net/netip"

	"github.com/spf13/cobra"

	"mcrd/internal/control"
)

func loadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "load [DESTINATION]",
		Short: "Stream a running daemon's load, and a path's, as JSON",
		Long: `Print the node's channel load and queue as one JSON object a line, until Ctrl-C.

With a destination, also ask each node along the present route to it. The answer
appears from the next line on. Asking neither finds a route nor keeps one alive.`,
		Example: `  mcrd load
  mcrd load 10.9.0.7 --interval 500ms | jq .path.busy`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 1 {
				return usagef("load takes one destination at most, and %q is a second", args[1])
			}
			return nil
		},
	}
	socket := defineSocket(cmd)
	interval := cmd.Flags().Duration("interval", control.DefaultInterval, "`TIME` between lines")
	count := cmd.Flags().Uint("count", 0, "stop after `N` lines")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		var destination netip.Addr
		if len(args) > 0 {
			if destination, err = parseDestination(args[0]); err != nil {
				return err
			}
		}
		if err := requireBetween("interval", *interval, control.MinInterval, control.MaxInterval); err != nil {
			return err
		}
		lines, enough := uint(0), errors.New("enough lines")
		err = control.WatchLoad(cmd.Context(), *socket, destination, *interval, func(load control.Load) error {
			lines++
			if err := printJSONLine(cmd.OutOrStdout(), load); err != nil || lines != *count {
				return err
			}
			return enough
		})
		if errors.Is(err, enough) || errors.Is(err, context.Cause(cmd.Context())) { // Ctrl-C is the usual end
			return nil
		}
		return err
	}
	return cmd
}
