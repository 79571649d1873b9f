package main

import (
	"encoding/json"

	"github.com/spf13/cobra"

	"mcrd/internal/control"
)

func statusCommand() *cobra.Command {
	var (
		socket string
		asJSON bool
	)
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show a running daemon's load, neighbours and routes",
		Args:  flagsOnly("socket"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if socket == "" {
				return usagef("--socket: must not be empty")
			}
			status, err := control.GetStatus(cmd.Context(), socket)
			if err != nil {
				return err
			}
			if !asJSON {
				return status.WriteText(cmd.OutOrStdout())
			}
			out := json.NewEncoder(cmd.OutOrStdout())
			out.SetIndent("", "  ")
			return out.Encode(status)
		},
	}
	cmd.Flags().StringVar(&socket, "socket", control.DefaultSocket, "`PATH` of the daemon's control socket")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}
