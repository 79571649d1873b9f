//go:build !router

package main

import (
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"mcrd/internal/config/settings"
	"mcrd/internal/research/experiment"
	"mcrd/internal/research/scenario"
)

type simFlags struct {
	list, print, merge bool

	protocols, sets, sweeps []string
	seeds, jobs             int
	firstSeed               uint64
	shard                   experiment.Shard // zero unless it is given
	timeline                bool

	json, csv    bool
	report, pcap string
}

func (f *simFlags) register(flags *pflag.FlagSet) {
	flags.SortFlags = false
	flags.StringSliceVar(&f.protocols, "protocol", nil, "`A,B` to compare, each with any settings, as in mcr:repair=none (default: the scenario's)")
	flags.IntVar(&f.seeds, "seeds", 0, "run `N` seeds (default: the scenario's number)")
	flags.Uint64Var(&f.firstSeed, "first-seed", 1, "count the seeds from `N`")
	flags.StringArrayVar(&f.sets, "set", nil, "`KEY=VALUE` for a key of the scenario or a protocol setting; repeatable")
	flags.StringArrayVar(&f.sweeps, "sweep", nil, "`KEY=A,B,C` to run with each value; repeat for every combination")
	flags.BoolVar(&f.json, "json", false, "print JSON")
	flags.BoolVar(&f.csv, "csv", false, "print CSV, a row for each run")
	flags.StringVar(&f.report, "report", "", "also write charts and a map to `FILE.html`")
	flags.StringVar(&f.pcap, "pcap", "", "write each node's radiotap capture under `DIR`")
	flags.BoolVar(&f.timeline, "timeline", false, "keep the map's samples in JSON and in shards")
	flags.IntVarP(&f.jobs, "jobs", "j", 0, "`N` runs at a time (default: one on each core)")
	flags.Func("shard", "run part `I/N`, counted from 1, and print it for --merge", func(text string) (err error) {
		f.shard, err = experiment.ParseShard(text)
		return err
	})
	flags.BoolVar(&f.merge, "merge", false, "join the files of all shards, given in place of SCENARIO")
	flags.BoolVar(&f.list, "list", false, "list the built-in scenarios")
	flags.BoolVar(&f.print, "print", false, "print a built-in scenario, as a start for your own")
}

func (f *simFlags) check(flags *pflag.FlagSet, args []string) error {
	if err := f.checkMode(flags); err != nil {
		return err
	}
	switch {
	case f.list && len(args) > 0:
		return usagef("--list takes no scenario")
	case f.merge && len(args) == 0:
		return usagef("--merge needs the files that --shard printed")
	case !f.list && len(args) == 0:
		return usagef("sim needs a scenario: a TOML file, or one of %s", strings.Join(scenario.Builtins(), ", "))
	case !f.merge && len(args) > 1:
		return usagef("sim takes one scenario, and %q is a second; lists take commas, as in --protocol aodv,mcr", args[1])
	case f.json && f.csv:
		return usagef("choose one of --json and --csv")
	case f.shard.Count > 0 && (f.csv || f.report != ""):
		return usagef("a shard prints JSON for --merge, which takes --csv and --report; for a map, give each shard --timeline")
	case flags.Changed("seeds") && f.seeds < 1, flags.Changed("jobs") && f.jobs < 1, f.firstSeed < 1:
		return usagef("--seeds, --first-seed and --jobs must be at least 1")
	}
	return refuseBlank(flags, "protocol", "report", "pcap")
}

// checkMode refuses flags that would have no effect, since nothing is to be simulated.
func (f *simFlags) checkMode(flags *pflag.FlagSet) (err error) {
	var allowed []string
	switch {
	case f.list:
		allowed = []string{"list"}
	case f.print:
		allowed = []string{"print"}
	case f.merge:
		allowed = []string{"merge", "json", "csv", "report"}
	default:
		return nil
	}
	flags.Visit(func(flag *pflag.Flag) {
		if !slices.Contains(allowed, flag.Name) {
			err = usagef("--%s does not go with --%s", flag.Name, allowed[0])
		}
	})
	return err
}

func (f *simFlags) plan(name string) (experiment.Plan, error) {
	plan := experiment.Plan{
		Protocols: f.protocols, Seeds: f.seeds, FirstSeed: f.firstSeed, Jobs: f.jobs,
		Timeline: f.timeline || f.report != "", PcapDir: f.pcap,
	}
	var changes []settings.Setting
	for _, text := range f.sets {
		change, err := settings.Parse(text)
		if err != nil {
			return plan, usagef("--set: %w", err)
		}
		changes = append(changes, change)
	}
	var axes []scenario.Axis
	for _, text := range f.sweeps {
		axis, err := scenario.ParseAxis(text)
		if err != nil {
			return plan, usagef("--sweep: %w", err)
		}
		axes = append(axes, axis)
	}
	s, err := scenario.Load(name)
	if err != nil {
		return plan, err
	}
	plan.Scenario, err = s.With(changes, axes...)
	return plan, err
}
