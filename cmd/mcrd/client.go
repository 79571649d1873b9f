package main

import (
	"net/netip"
	"strings"

	"github.com/spf13/cobra"

	"mcrd/internal/control"
)

// defineSocket gives --socket to a command that talks to a running daemon, and checks it before the command runs.
func defineSocket(cmd *cobra.Command) *string {
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error { return refuseBlank(cmd.Flags(), "socket") }
	return cmd.Flags().String("socket", control.DefaultSocket, "`PATH` of the daemon's control socket")
}

// parseDestination drops a zone, since the daemon chooses the interface.
func parseDestination(text string) (netip.Addr, error) {
	destination, err := netip.ParseAddr(strings.TrimSpace(text))
	if err != nil {
		return netip.Addr{}, usagef("%q is not an IP address, such as 10.9.0.7", text)
	}
	return destination.WithZone(""), nil
}
