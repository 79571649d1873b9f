package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"time"

	"github.com/spf13/cobra"

	"mcrd/internal/capture"
	"mcrd/internal/capture/navview"
	"mcrd/pkg/nav"
)

type navFlags struct {
	json, csv bool
	interval  time.Duration

	monitor          string
	window, duration time.Duration
}

func navCommand() *cobra.Command {
	var flags navFlags
	cmd := &cobra.Command{
		Use:   "nav {FILE | - | --monitor IF}",
		Short: "Show how busy a Wi-Fi channel is, from a capture or a live monitor",
		Long: `Show how busy a Wi-Fi channel is, from a capture or a live monitor.

NAV is the time that RTS and CTS frames reserved. Airtime is the time in which any
frame was on the air or had reserved it. FILE is pcap or pcapng, captured in monitor
mode; - is standard input. It may be compressed with gzip, zstd, lz4 or xz.
A radio that hops gets a figure for each channel.`,
		Example: `  mcrd nav office.pcapng.gz
  mcrd nav office.pcap --csv --interval 1s > load.csv
  ssh router tcpdump -i mon0 -c 10000 -w - | mcrd nav -
  sudo mcrd nav --monitor mon0`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := flags.check(cmd, args); err != nil {
				return err
			}
			if flags.monitor != "" {
				return watchMonitor(cmd, flags)
			}
			return replayCapture(cmd, args[0], flags)
		},
	}
	set := cmd.Flags()
	set.BoolVar(&flags.json, "json", false, "print JSON: totals and the series, or a line per reading when live")
	set.BoolVar(&flags.csv, "csv", false, "print the series as CSV")
	set.DurationVar(&flags.interval, "interval", 0, "`TIME` between points (default: to suit the capture, or 1s when live)")
	set.StringVar(&flags.monitor, "monitor", "", "watch the monitor interface `IF` instead of reading a file")
	set.DurationVar(&flags.window, "window", nav.DefaultWindow, "with --monitor, the `TIME` that each reading looks back over")
	set.DurationVar(&flags.duration, "duration", 0, "with --monitor, stop after `TIME` (default: until interrupted)")
	return cmd
}

func (f navFlags) check(cmd *cobra.Command, args []string) error {
	given, live := cmd.Flags().Changed, f.monitor != ""
	switch {
	case live && len(args) > 0:
		return usagef("give a capture or --monitor, not both")
	case !live && len(args) == 0:
		return usagef("give a capture file, - for standard input, or --monitor IF")
	case len(args) > 1:
		return usagef("give one capture, not %d; to join them: mergecap -w - FILE... | mcrd nav -", len(args))
	case f.json && f.csv:
		return usagef("give --json or --csv, not both")
	case !live && (given("window") || given("duration")):
		return usagef("--window and --duration go with --monitor; for a capture, use --interval")
	}
	for _, flag := range []struct {
		name  string
		value time.Duration
	}{{"interval", f.interval}, {"window", f.window}, {"duration", f.duration}} {
		if given(flag.name) && flag.value < time.Millisecond {
			return usagef("--%s is %v; it must be at least 1ms", flag.name, flag.value)
		}
	}
	return nil
}

func replayCapture(cmd *cobra.Command, path string, flags navFlags) error {
	name, in := "standard input", cmd.InOrStdin()
	if path != "-" {
		file, err := openCapture(path)
		if err != nil {
			return err
		}
		defer file.Close()
		name, in = path, file
	}
	input, release := interruptible(cmd.Context(), in)
	defer release()

	result, err := capture.Measure(input, flags.interval)
	if cmd.Context().Err() != nil && (result == nil || errors.Is(err, fs.ErrClosed)) {
		return fmt.Errorf("%s: interrupted", name)
	} else if result == nil {
		return fmt.Errorf("%s: %w", name, err)
	}

	write := navview.Chart
	if flags.json {
		write = navview.JSON
	} else if flags.csv {
		write = navview.CSV
	}
	if err := write(cmd.OutOrStdout(), result); err != nil {
		return err
	}
	for _, warning := range captureWarnings(result, flags.interval) {
		fmt.Fprintf(cmd.ErrOrStderr(), "mcrd: warning: %s: %s\n", name, warning)
	}
	if err == nil {
		return nil
	}
	err = fmt.Errorf("%s: %w; the result covers the packets before it", name, err)
	if errors.Is(err, capture.ErrCutShort) { // the usual end of a capture that was stopped
		fmt.Fprintln(cmd.ErrOrStderr(), "mcrd: warning:", err)
		return nil
	}
	return err
}

func openCapture(path string) (*os.File, error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		if _, missing := net.InterfaceByName(path); missing == nil {
			return nil, fmt.Errorf("%w; to watch that interface: mcrd nav --monitor %s", err, path)
		}
	}
	return file, err
}

// interruptible makes reading end with ctx. A file then fails with fs.ErrClosed. A stream
// just ends, since an interrupt is how a capture that is piped in is meant to stop.
func interruptible(ctx context.Context, in io.Reader) (_ io.Reader, release func()) {
	if file, ok := in.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			stop := context.AfterFunc(ctx, func() { _ = file.Close() })
			return file, func() { stop() }
		}
	}
	// Closing a blocking descriptor would not end a read of it.
	r, w := io.Pipe()
	go func() {
		_, err := io.Copy(w, in)
		w.CloseWithError(err)
	}()
	stop := context.AfterFunc(ctx, func() { w.CloseWithError(nil) })
	return r, func() { stop(); r.CloseWithError(nil) }
}

// captureWarnings says where a result is less than what was asked for.
func captureWarnings(result *capture.Result, interval time.Duration) []string {
	var warnings []string
	warn := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	if result.Skipped > 0 {
		warn("packets left out because they are not 802.11: %d", result.Skipped)
	}
	for i := range result.Radios {
		r := &result.Radios[i]
		if r.Unreadable > 0 {
			warn("radio %d: frames counted as damaged because a header is short or malformed: %d", i, r.Unreadable)
		}
		if r.Untimed > 0 {
			warn("radio %d: the load is too low, because %d of the frames have no time", i, r.Untimed)
		}
		if interval != 0 && r.Interval != interval {
			warn("radio %d: the interval is %v, to stay within %d points", i, r.Interval, capture.MaxPoints)
		}
	}
	return warnings
}
