package main

import (
	"encoding/json"
	"io"

	"github.com/spf13/cobra"

	"mcrd/internal/control"
	"mcrd/internal/netjson"
)

type statusFlags struct {
	socket, netJSON string
	json, watch     bool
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
	cmd.Flags().StringVar(&flags.socket, "socket", control.DefaultSocket, "`PATH` of the daemon's control socket")
	cmd.Flags().BoolVar(&flags.json, "json", false, "print JSON")
	cmd.Flags().StringVar(&flags.netJSON, "netjson", "", "print the NetJSON `OBJECT`: routes or graph")
	cmd.Flags().BoolVarP(&flags.watch, "watch", "w", false, "keep showing it, until Ctrl-C")
	interval := cmd.Flags().Duration("interval", control.DefaultInterval, "`TIME` between the updates of --watch")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		switch {
		case flags.socket == "":
			return usagef("--socket: must not be empty")
		case cmd.Flags().Changed("netjson") && flags.netJSON != "routes" && flags.netJSON != "graph":
			return usagef("--netjson: %q is neither routes nor graph", flags.netJSON)
		case flags.json && flags.netJSON != "":
			return usagef("choose one of --json and --netjson")
		case cmd.Flags().Changed("interval") && !flags.watch:
			return usagef("--interval needs --watch")
		case *interval < control.MinInterval || *interval > control.MaxInterval:
			return usagef("--interval: %v is not between %v and %v", *interval, control.MinInterval, control.MaxInterval)
		}
		status, err := control.GetStatus(cmd.Context(), flags.socket)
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
	indent := "  "
	if f.watch {
		indent = "" // one object a line
	}
	switch {
	case f.text():
		return status.WriteText(w)
	case f.json:
		return printJSON(w, status, indent)
	case f.netJSON == "routes":
		return printJSON(w, netjson.Routes(status), indent)
	default:
		return printJSON(w, netjson.Graph(status), indent)
	}
}

func printJSON(w io.Writer, value any, indent string) error {
	out := json.NewEncoder(w)
	out.SetIndent("", indent)
	return out.Encode(value)
}
