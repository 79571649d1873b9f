package main

import (
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"mcrd/internal/config"
	"mcrd/internal/doctor"
	"mcrd/internal/doctor/survey"
)

func doctorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check that this machine can route, and say how to mend it",
		Long: `Check the mesh interfaces, their radios, the kernel's settings and the firewall,
and print the fix for each fault. Give it the file or the flags that "mcrd run" gets.

It changes nothing, and works whether or not the daemon runs. Without root it
cannot read the firewall. The exit status is 1 if there is a fault.

With --survey it watches one radio instead, and prints what its driver really
gives beside what mcrd expects of it. That needs root. It makes a monitor for the
time, and sends a few short frames a second to the nearest station. Ctrl-C ends
it early. The result holds no address or name, so it can be posted in public.`,
		Example: `  mcrd doctor --interface wlan0
  mcrd doctor --config /etc/mcrd/mcrd.toml --json
  mcrd doctor --interface wlan0 --survey`,
		Args: flagsOnly("interface"),
	}
	load := defineConfig(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	asSurvey := cmd.Flags().Bool("survey", false, "watch the radio, and print what its driver gives")
	duration := cmd.Flags().Duration("duration", time.Minute, "watch for this `TIME` under --survey")

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		switch {
		case cmd.Flags().Changed("duration") && !*asSurvey:
			return usagef("--duration needs --survey")
		case *duration < time.Second:
			return usagef("--duration must be at least 1s")
		}
		cfg, err := load()
		if err != nil {
			return err
		}
		show := func(report interface{ WriteText(io.Writer) error }) error {
			if *asJSON {
				return printJSON(cmd.OutOrStdout(), report)
			}
			return report.WriteText(cmd.OutOrStdout())
		}
		if *asSurvey {
			report, err := surveyRadio(cmd, cfg, *duration)
			if err != nil {
				return err
			}
			return show(&report)
		}
		report, err := doctor.Examine(cmd.Context(), cfg)
		if err != nil {
			return err
		}
		if err = show(&report); err == nil && report.Faults > 0 {
			return exitError(exitFailure)
		}
		return err
	}
	return cmd
}

func surveyRadio(cmd *cobra.Command, cfg config.Config, duration time.Duration) (survey.Report, error) {
	ifi, err := survey.Find(cfg.Patterns())
	if err != nil {
		return survey.Report{}, err
	}
	return survey.Watch(cmd.Context(), survey.Options{
		Interface: ifi, Monitor: cfg.Monitor(ifi.Name), Duration: duration,
		Started: func() {
			fmt.Fprintf(cmd.ErrOrStderr(), "Watching for %v; Ctrl-C ends it early. Traffic to this node and between others shows the most.\n", duration)
		},
	})
}
