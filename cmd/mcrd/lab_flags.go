//go:build !router

package main

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/pflag"

	"mcrd/internal/research/lab"
	"mcrd/internal/research/scenario"
)

const defaultLabName = "default"

type labFlags struct {
	simFlags // for --protocol, --set and the forms of output

	command, name string
	radio         radioFlags
	seed          uint64
	hold, verbose bool
}

func (f *labFlags) register(flags *pflag.FlagSet) {
	flags.SortFlags = false
	flags.StringSliceVar(&f.protocols, "protocol", nil, "`A,B` to run in turn, as in mcrd sim; none starts no daemon (default: the scenario's)")
	flags.StringVar(&f.command, "command", "", "run the shell command `CMD` on each node in place of mcrd; "+
		"it may use {interface}, {monitor}, {address}, {prefix} and {node}")
	f.radio.register(flags)
	flags.Uint64Var(&f.seed, "seed", 1, "draw the scenario from seed `N`")
	flags.StringArrayVar(&f.sets, "set", nil, "`KEY=VALUE` for a key of the scenario or a protocol setting; repeatable")
	flags.BoolVar(&f.hold, "hold", false, "stay open after the scenario's end, until Ctrl-C")
	flags.StringVar(&f.name, "name", defaultLabName, "the `NAME` by which mcrd lab exec finds this lab")
	flags.BoolVarP(&f.verbose, "verbose", "v", false, "show what the nodes' programs print")
	flags.BoolVar(&f.json, "json", false, "print JSON")
	flags.BoolVar(&f.csv, "csv", false, "print CSV, a row for each run")
	flags.StringVar(&f.report, "report", "", "also write charts and a map to `FILE.html`")
	flags.BoolVar(&f.timeline, "timeline", false, "keep the map's samples in JSON")
}

func (f *labFlags) check(flags *pflag.FlagSet, args []string) error {
	switch {
	case len(args) == 0:
		return usagef("lab needs a scenario: a TOML file, or one of %s", strings.Join(scenario.Builtins(), ", "))
	case len(args) > 1:
		return usagef("lab takes one scenario, and %q is a second; lists take commas, and --command takes quotes", args[1])
	case f.json && f.csv:
		return usagef("choose one of --json and --csv")
	case flags.Changed("command") && flags.Changed("protocol"):
		return usagef("choose one of --protocol and --command")
	case f.seed < 1:
		return usagef("--seed must be at least 1")
	}
	if err := refuseBlank(flags, "protocol", "command", "name", "report"); err != nil {
		return err
	}
	return f.radio.check(flags)
}

// A labRun is one turn of the lab.
type labRun struct {
	lab.Options
	label string
}

// plan checks every run before the first starts.
func (f *labFlags) plan(name string) (*scenario.Scenario, []labRun, error) {
	plan, err := f.simFlags.plan(name)
	if err != nil {
		return nil, nil, err
	}
	s := plan.Scenario
	if s.Points() > 1 {
		return nil, nil, fmt.Errorf("%s sweeps %d points, and a lab plays one; choose it with --set", name, s.Points())
	}
	runs, err := f.runs(s, lab.Options{Seed: f.seed, Name: f.name, Hold: f.hold, Timeline: plan.Timeline})
	if err != nil {
		return nil, nil, usageError{err}
	}
	if f.hold && len(runs) > 1 {
		return nil, nil, usagef("--hold keeps one lab open, so name one protocol, as in --protocol %s", runs[len(runs)-1].label)
	}
	w := s.World(f.seed)
	for _, r := range runs {
		if err := lab.Check(w, r.Options); err != nil {
			return nil, nil, usageError{err}
		}
	}
	return s, runs, nil
}

func (f *labFlags) runs(s *scenario.Scenario, o lab.Options) (runs []labRun, err error) {
	if f.command != "" {
		o.Command = []string{"/bin/sh", "-c", f.command}
		return []labRun{{o, filepath.Base(strings.Fields(f.command)[0])}}, nil
	}
	labels := f.protocols
	if len(labels) == 0 {
		labels = s.Protocols
	}
	protocols, err := scenario.ParseProtocols(labels)
	for _, p := range protocols {
		o.Protocol, o.Settings = p.Name, p.Settings
		runs = append(runs, labRun{o, p.Label})
	}
	return runs, err
}
