//go:build !router

package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"mcrd/internal/research/lab"
	"mcrd/internal/research/lab/sandbox"
	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/sim/stack"
	"mcrd/internal/research/world"
)

func labCommand() *cobra.Command {
	var f labFlags
	cmd := &cobra.Command{
		Use:   "lab SCENARIO",
		Short: "Run real daemons over the simulated radio, in real time",
		Long: `Run real daemons over the simulated radio, in real time.

Each node of the scenario is a network namespace with the interface wlan0 and the monitor mon0.
Node 0 has the address 10.9.0.1. The flows are real packets, and the figures those of mcrd sim.
It needs root or user namespaces, has no uplink, and leaves nothing behind.`,
		Example: `  mcrd lab chain --protocol aodv,mcr --set duration=20s
  mcrd lab chain --command 'babeld {interface}'
  mcrd lab chain --protocol mcr --hold
  mcrd lab exec 0 -- ping 10.9.0.7`,
		ValidArgsFunction: cobra.FixedCompletions(scenario.Builtins(), cobra.ShellCompDirectiveDefault),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.check(cmd.Flags(), args); err != nil {
				return err
			}
			return inUsersTerms(runLab(cmd, &f, args[0]))
		},
	}
	f.register(cmd.Flags())
	cmd.AddCommand(labExecCommand(), &cobra.Command{
		Use: "keep", Short: "Hold a lab's processes together", Hidden: true, Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return sandbox.Keep(cmd.InOrStdin()) },
	})
	return cmd
}

func exitWith(code int, err error) error {
	if err != nil || code == 0 {
		return err
	}
	return exitError(code)
}

func runLab(cmd *cobra.Command, f *labFlags, name string) error {
	s, runs, err := f.plan(name)
	if err != nil {
		return err
	}
	if err := checkWritable(f.report); err != nil {
		return err
	}
	if err := lab.Available(); errors.Is(err, lab.ErrNeedsUserNamespace) {
		return exitWith(lab.Reexec(cmd.Context(), os.Args[1:], cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr()))
	} else if err != nil {
		return err
	}
	warnOf(cmd, s)
	if f.command == "" {
		warnOfUnknownProtocols(cmd, s)
	}
	results := outcome.Results{Format: outcome.Format, Scenario: s.Name}
	for _, r := range runs {
		run, err := playLab(cmd, f, s.World(f.seed), r)
		if err != nil {
			return err
		}
		results.Runs = append(results.Runs, run)
	}
	return f.present(cmd.OutOrStdout(), results, f.timeline)
}

func playLab(cmd *cobra.Command, f *labFlags, w world.World, r labRun) (outcome.Run, error) {
	stderr := cmd.ErrOrStderr()
	bar := newProgressBar(stderr)
	defer bar.clear()
	over := false
	backend, err := f.radio.backend(&w)
	if err != nil {
		return outcome.Run{}, err
	}
	r.Backend, r.Warn = backend, bar.say
	r.Progress = func(now time.Duration) {
		switch {
		case now < w.Duration && !f.verbose:
			bar.show(float64(now) / float64(w.Duration))
		case now == w.Duration && f.hold && !over:
			over = true
			bar.say("the scenario is over and the lab stays open; Ctrl-C ends it and prints the figures")
		}
	}
	if f.verbose {
		r.Log = stderr
	}
	l, err := lab.Start(cmd.Context(), w, r.Options)
	if err != nil {
		return outcome.Run{}, err
	}
	enter := "mcrd lab exec NODE"
	if l.Name() != defaultLabName {
		enter = fmt.Sprintf("mcrd lab exec --name %q NODE", l.Name())
	}
	bar.say(fmt.Sprintf("%s runs for %v on nodes 0 to %d (%v to %v); enter one with: %s",
		r.label, w.Duration, len(w.Tracks)-1, stack.Addr(0), stack.Addr(len(w.Tracks)-1), enter))
	run, err := l.Wait()
	run.Protocol = r.label
	return run, err
}

// warnOfUnknownProtocols points out settings that no run will use. Released labs play such a scenario, so it is no error.
func warnOfUnknownProtocols(cmd *cobra.Command, s *scenario.Scenario) {
	if err := s.CheckProtocols(append(sim.Protocols(), lab.None)); err != nil {
		fmt.Fprintln(cmd.ErrOrStderr(), "mcrd:", err)
	}
}
