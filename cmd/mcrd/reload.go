package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"mcrd/internal/control"
)

func reloadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reload",
		Short: "Have a running daemon read its configuration and keys again",
		Long: `Have a running daemon read its configuration and keys again. It keeps its routes.

SIGHUP does the same, but this command waits for the outcome. If a file is at
fault it says where and exits with 1, and the daemon goes on as it was.`,
		Args: flagsOnly("socket"),
	}
	socket := defineSocket(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		outcome, err := control.Reload(cmd.Context(), *socket)
		if err != nil {
			return err
		}
		text := "Reloaded."
		if len(outcome.NeedRestart) > 0 {
			text += " Restart the daemon to change " + strings.Join(outcome.NeedRestart, ", ") + "."
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), text)
		return err
	}
	return cmd
}
