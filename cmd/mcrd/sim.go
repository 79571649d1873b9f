//go:build !router

package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"mcrd/internal/research/experiment"
	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim"
)

func simCommand() *cobra.Command {
	var f simFlags
	cmd := &cobra.Command{
		Use:   "sim SCENARIO",
		Short: "Simulate protocols side by side over 802.11",
		Long: "Simulate protocols side by side over 802.11, on the same seeds.\n\n" +
			"SCENARIO is a TOML file or the name of a built-in one.\n" +
			"The protocols are " + strings.Join(sim.Protocols(), ", ") + ".",
		Example: `  mcrd sim --list
  mcrd sim mobile --protocol aodv,mcr --seeds 10 --report mobile.html
  mcrd sim chain --sweep traffic.rate=10,30,60 --csv
  mcrd sim community --set nodes.topology=mesh.json
  mcrd sim --print chain > mine.toml
  mcrd sim mine.toml --shard 1/2 > 1.json; mcrd sim mine.toml --shard 2/2 > 2.json
  mcrd sim --merge 1.json 2.json`,
		ValidArgsFunction: cobra.FixedCompletions(scenario.Builtins(), cobra.ShellCompDirectiveDefault),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.check(cmd.Flags(), args); err != nil {
				return err
			}
			switch {
			case f.list:
				return listScenarios(cmd)
			case f.print:
				return printScenario(cmd, args[0])
			case f.merge:
				return mergeParts(cmd, f, args)
			}
			return inUsersTerms(simulate(cmd, f, args[0]))
		},
	}
	f.register(cmd.Flags())
	return cmd
}

// inUsersTerms tells a wrong flag from a wrong file, and names an interruption.
func inUsersTerms(err error) error {
	switch {
	case errors.As(err, new(scenario.OverrideError)), errors.As(err, new(experiment.PlanError)):
		return usageError{err}
	case errors.Is(err, context.Canceled):
		return errors.New("interrupted; no results were written")
	}
	return err
}

func listScenarios(cmd *cobra.Command) error {
	out := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	for _, name := range scenario.Builtins() {
		s, err := scenario.Load(name)
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "%s\t%s\n", name, s.Description)
	}
	return out.Flush()
}

func printScenario(cmd *cobra.Command, name string) error {
	text, err := scenario.Builtin(name)
	if err != nil {
		return usageError{err}
	}
	_, err = cmd.OutOrStdout().Write(text)
	return err
}

func simulate(cmd *cobra.Command, f simFlags, name string) error {
	plan, err := f.plan(name)
	if err != nil {
		return err
	}
	warnOf(cmd, plan.Scenario)
	bar := newProgressBar(cmd.ErrOrStderr())
	plan.Progress, plan.Warn = bar.show, bar.say
	if f.shard.Count > 0 {
		part, err := experiment.RunShard(cmd.Context(), plan, f.shard)
		if bar.clear(); err != nil {
			return err
		}
		return part.Write(cmd.OutOrStdout())
	}
	if err := checkWritable(f.report); err != nil {
		return err
	}
	results, err := experiment.Run(cmd.Context(), plan)
	if bar.clear(); err != nil {
		return err
	}
	return f.present(cmd.OutOrStdout(), results, f.timeline)
}

func warnOf(cmd *cobra.Command, s *scenario.Scenario) {
	for _, warning := range s.Warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "mcrd:", warning)
	}
}

func mergeParts(cmd *cobra.Command, f simFlags, paths []string) error {
	results, err := experiment.Merge(paths)
	if err != nil {
		return err
	}
	if f.report != "" && results.Runs[0].Timeline == nil {
		fmt.Fprintln(cmd.ErrOrStderr(), "mcrd: the report has no map, since the shards ran without --timeline")
	}
	return f.present(cmd.OutOrStdout(), results, true)
}
