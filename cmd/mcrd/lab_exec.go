//go:build !router

package main

import (
	"cmp"
	"os"
	"strconv"

	"github.com/spf13/cobra"

	"mcrd/internal/research/lab/guest"
)

func labExecCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "exec NODE [-- COMMAND...]",
		Short: "Run a command or a shell in a node of a running lab",
		Example: `  mcrd lab exec 0
  mcrd lab exec 0 -- ping 10.9.0.7
  mcrd lab exec 3 -- mcrd status
  mcrd lab exec 3 -- dumpcap -q -i mon0 -w - | wireshark -k -i -`,
	}
	name := cmd.Flags().String("name", defaultLabName, "the lab's `NAME`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return usagef("exec needs a node's number, as in: mcrd lab exec 0 -- ping 10.9.0.2")
		}
		node, err := strconv.Atoi(args[0])
		if err != nil {
			return usagef("%q is not a node's number; they count from 0, and a command follows --", args[0])
		}
		switch args = args[1:]; {
		case len(args) == 0:
			args = []string{cmp.Or(os.Getenv("SHELL"), "/bin/sh")}
		case args[0] == "mcrd": // this one, which need not be installed
			if args[0], err = os.Executable(); err != nil {
				return err
			}
		}
		return exitWith(guest.Run(cmd.Context(), *name, node, args))
	}
	return cmd
}
