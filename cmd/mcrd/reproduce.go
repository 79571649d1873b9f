//go:build !router

package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"mcrd/internal/input/suggest"
	"mcrd/internal/research/reproduce"
	"mcrd/internal/research/scenario"
)

func reproduceCommand() *cobra.Command {
	var (
		opts               reproduce.Options
		asJSON, asMarkdown bool
		names, titles      []string
	)
	papers := reproduce.Papers()
	const long = "Run a paper's experiments in the simulator, and print each of its claims beside the measured\n" +
		"value, with a verdict. The exit status is 0 whatever the verdicts. The papers are:\n"
	const row = "\n  %-16s %s"
	for _, p := range papers {
		names = append(names, p.Name)
		titles = append(titles, fmt.Sprintf(row, p.Name, p.Title))
	}
	names, titles = append(names, "all"), append(titles, fmt.Sprintf(row, "all", "each of them in turn"))
	cmd := &cobra.Command{
		Use:       "reproduce PAPER|all",
		Short:     "Run a paper's experiments and judge its claims",
		Long:      long + strings.Join(titles, ""),
		Example:   "  mcrd reproduce mcr --quick",
		ValidArgs: names,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return usagef("reproduce takes one paper; choose from %s", strings.Join(names, ", "))
			}
			i := slices.Index(names, args[0])
			switch {
			case i < 0:
				return usagef("unknown paper %q%s; choose from %s", args[0], suggest.Hint(args[0], names), strings.Join(names, ", "))
			case cmd.Flags().Changed("seeds") && (opts.Seeds < 2 || opts.Seeds > scenario.MaxSeeds):
				return usagef("--seeds must be from 2, which an interval needs, to %d, not %d", scenario.MaxSeeds, opts.Seeds)
			case asJSON && asMarkdown:
				return usagef("give --json or --markdown, not both")
			}
			if i < len(papers) {
				return reproducePapers(cmd, papers[i:i+1], opts, asJSON, asMarkdown)
			}
			return reproducePapers(cmd, papers, opts, asJSON, asMarkdown)
		},
	}
	cmd.Flags().BoolVar(&opts.Quick, "quick", false, "run fewer seeds and points and shorter scenarios, in under a minute for each paper")
	cmd.Flags().IntVar(&opts.Seeds, "seeds", 0, "run `N` seeds (default 10, or 3 with --quick)")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.Flags().BoolVar(&asMarkdown, "markdown", false, "print Markdown tables")
	return cmd
}

// reproducePapers prints each paper's report as soon as it is ready. In JSON that is one object a paper.
func reproducePapers(cmd *cobra.Command, papers []reproduce.Paper, opts reproduce.Options, asJSON, asMarkdown bool) error {
	out := cmd.OutOrStdout()
	for i, paper := range papers {
		bar := newProgressBar(cmd.ErrOrStderr())
		opts.Progress = bar.show
		report, err := paper.Run(cmd.Context(), opts)
		bar.clear()
		if errors.Is(err, context.Canceled) {
			return fmt.Errorf("interrupted; the report of %s was not written", paper.Name)
		} else if err != nil {
			return err
		}
		if i > 0 {
			fmt.Fprintln(out)
		}
		switch {
		case asJSON:
			err = printJSON(out, report)
		case asMarkdown:
			if len(papers) > 1 {
				fmt.Fprintf(out, "## %s\n\n", paper.Title)
			}
			_, err = fmt.Fprint(out, report.Markdown())
		default:
			_, err = fmt.Fprint(out, report.Text())
		}
		if err != nil {
			return err
		}
	}
	return nil
}
