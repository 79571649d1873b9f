package main

import (
	"context"
	"encoding/json"
	"errors"
	"net/netip"
	"strings"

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
		Args: cobra.MaximumNArgs(1),
	}
	socket := cmd.Flags().String("socket", control.DefaultSocket, "`PATH` of the daemon's control socket")
	interval := cmd.Flags().Duration("interval", control.DefaultInterval, "`TIME` between lines")
	count := cmd.Flags().Uint("count", 0, "stop after `N` lines")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		var destination netip.Addr
		if len(args) > 0 {
			if destination, err = parseDestination(args[0]); err != nil {
				return err
			}
		}
		switch {
		case *socket == "":
			return usagef("--socket: must not be empty")
		case *interval < control.MinInterval || *interval > control.MaxInterval:
			return usagef("--interval: %v is not between %v and %v", *interval, control.MinInterval, control.MaxInterval)
		}
		out, lines, enough := json.NewEncoder(cmd.OutOrStdout()), uint(0), errors.New("enough lines")
		err = control.WatchLoad(cmd.Context(), *socket, destination, *interval, func(load control.Load) error {
			lines++
			if err := out.Encode(load); err != nil || lines != *count {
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

// parseDestination drops a zone, since the daemon chooses the interface.
func parseDestination(text string) (netip.Addr, error) {
	destination, err := netip.ParseAddr(strings.TrimSpace(text))
	if err != nil {
		return netip.Addr{}, usagef("%q is not an IP address, such as 10.9.0.7", text)
	}
	return destination.WithZone(""), nil
}
