package main

import (
	"io"

	"github.com/spf13/cobra"

	"mcrd/internal/control"
	"mcrd/internal/control/netjson"
)

type statusFlags struct {
	socket      *string
	netJSON     string
	json, watch bool
}

func statusCommand() *cobra.Command {
	var flags statusFlags
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show a running daemon's load, neighbours and routes",
		Example: `  mcrd status --watch
  mcrd status --netjson graph > graph.json`,
		Args: flagsOnly("socket"),
	}
	flags.socket = defineSocket(cmd)
	cmd.Flags().BoolVar(&flags.json, "json", false, "print JSON")
	cmd.Flags().StringVar(&flags.netJSON, "netjson", "", "print the NetJSON `OBJECT`: routes or graph")
	cmd.Flags().BoolVarP(&flags.watch, "watch", "w", false, "keep showing it, until Ctrl-C")
	interval := cmd.Flags().Duration("interval", control.DefaultInterval, "`TIME` between the updates of --watch")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		switch {
		case cmd.Flags().Changed("netjson") && flags.netJSON != "routes" && flags.netJSON != "graph":
			return usagef("--netjson: %q is neither routes nor graph", flags.netJSON)
		case flags.json && flags.netJSON != "":
			return usagef("choose one of --json and --netjson")
		case cmd.Flags().Changed("interval") && !flags.watch:
			return usagef("--interval needs --watch")
		}
		if err := requireBetween("interval", *interval, control.MinInterval, control.MaxInterval); err != nil {
			return err
		}
		status, err := control.GetStatus(cmd.Context(), *flags.socket)
		switch {
		case err != nil:
			return err
		case flags.watch:
			return watchStatus(cmd, flags, *interval, status)
		default:
			return flags.write(cmd.OutOrStdout(), status)
		}
	}
	return cmd
}

func (f statusFlags) text() bool { return !f.json && f.netJSON == "" }

func (f statusFlags) write(w io.Writer, status control.Status) error {
	write := printJSON
	if f.watch {
		write = printJSONLine
	}
	switch {
	case f.text():
		return status.WriteText(w)
	case f.json:
		return write(w, status)
	case f.netJSON == "routes":
		return write(w, netjson.Routes(status))
	default:
		return write(w, netjson.Graph(status))
	}
}
