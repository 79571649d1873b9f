//go:build !router

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"

	"github.com/spf13/cobra"

	"mcrd/internal/research/demo"
	"mcrd/internal/research/lab"
)

type demoFlags struct {
	json, sim bool
	seed      uint64
}

func demoCommand() *cobra.Command {
	var f demoFlags
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Watch plain AODV and mcrd meet a hot spot",
		Long: "Send a flow across a small mesh with a hot spot, under plain AODV and under mcrd,\n" +
			"and draw the paths that it took. This takes about 20 seconds.\n\n" +
			"Real daemons run in network namespaces, joined by a simulated radio. That needs\n" +
			"root or user namespaces; without them the simulator plays the same scenario.\n" +
			"The machine's own network is left alone.",
		Args: flagsOnly("sim"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			err := f.run(cmd)
			if err != nil && cmd.Context().Err() != nil {
				return inUsersTerms(context.Canceled)
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&f.json, "json", false, "print the figures as JSON")
	cmd.Flags().BoolVar(&f.sim, "sim", false, "use the simulator, even where real daemons could run")
	cmd.Flags().Uint64Var(&f.seed, "seed", 1, "seed `N` of the radio and the hot spot's traffic")
	return cmd
}

func (f demoFlags) run(cmd *cobra.Command) error {
	if f.sim {
		fmt.Fprintln(cmd.ErrOrStderr(), "Playing the scenario in the simulator.")
		return f.play(cmd, demo.Simulator)
	}
	err := lab.Available()
	if errors.Is(err, lab.ErrNeedsUserNamespace) {
		var code int
		args := []string{cmd.Name(), "--json=" + strconv.FormatBool(f.json), "--seed", strconv.FormatUint(f.seed, 10)}
		if code, err = lab.Reexec(cmd.Context(), args, nil, cmd.OutOrStdout(), cmd.ErrOrStderr()); err == nil {
			return exitWith(code, nil)
		}
	} else if err == nil {
		fmt.Fprintln(cmd.ErrOrStderr(), "Running real daemons in two meshes, over a simulated radio, for about 20 s.")
		// Privilege is not all: the kernel may yet lack something that the daemons need.
		if err = f.play(cmd, demo.Lab); err == nil || cmd.Context().Err() != nil {
			return err
		}
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "Real daemons cannot run here: %v.\nPlaying the same scenario in the simulator.\n", err)
	return f.play(cmd, demo.Simulator)
}

func (f demoFlags) play(cmd *cobra.Command, engine demo.Engine) error {
	bar := newProgressBar(cmd.ErrOrStderr())
	result, err := demo.Run(cmd.Context(), engine, f.seed, bar.show)
	if bar.clear(); err != nil {
		return err
	}
	out := cmd.OutOrStdout()
	if f.json {
		return printJSON(out, result)
	}
	_, err = io.WriteString(out, "\n"+result.Text(isTerminal(out) && os.Getenv("NO_COLOR") == ""))
	return err
}
