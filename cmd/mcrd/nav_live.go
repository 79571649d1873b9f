package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"mcrd/internal/capture"
	"mcrd/internal/capture/navview"
	"mcrd/internal/radio/monitor"
	"mcrd/pkg/nav"
)

// deafAfter is how long a monitor may hear nothing before that is worth a warning.
// Any network in range sends ten beacons a second.
const deafAfter = 3 * time.Second

// watchMonitor prints the load at a live monitor, once in each interval.
func watchMonitor(cmd *cobra.Command, flags navFlags) error {
	conn, err := monitor.Open(flags.monitor)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(cmd.Context(), func() { _ = conn.Close() })()

	err = printReadings(cmd, conn, flags)
	if cmd.Context().Err() != nil {
		return nil // an interrupt is the usual way to stop
	}
	return err
}

func printReadings(cmd *cobra.Command, conn *monitor.Conn, flags navFlags) error {
	write := navview.LiveChart
	if flags.json {
		write = navview.LiveJSON
	} else if flags.csv {
		write = navview.LiveCSV
	}
	warn := func(text string) { fmt.Fprintf(cmd.ErrOrStderr(), "mcrd: warning: %s: %s\n", flags.monitor, text) }

	meter, start := nav.NewMeter(flags.window), time.Now()
	var tuner capture.Tuner
	interval, warned := cmp.Or(flags.interval, time.Second), false
	for at := time.Duration(0); flags.duration == 0 || at < flags.duration; {
		first := at == 0
		// After a pause of the process or its reader, the readings that were missed are skipped.
		at = time.Since(start).Truncate(interval) + interval
		if flags.duration != 0 {
			at = min(at, flags.duration)
		}
		if err := listen(conn, meter, &tuner, start, at); err != nil {
			return err
		}
		sample := navview.Sample{Time: at, Load: meter.Load(at), Totals: meter.Totals(), First: first}
		sample.Channels = tuner.Channels(sample.Totals.Airtime, at)
		if err := write(cmd.OutOrStdout(), sample); err != nil {
			return err
		}

		if dropped, err := conn.Dropped(); err != nil {
			return err
		} else if dropped > 0 {
			warn(fmt.Sprintf("the load is too low, because the kernel dropped %d of the frames", dropped))
		}
		if sample.Totals.Frames == 0 && at >= deafAfter && !warned {
			warned = true
			warn("nothing heard yet; check its channel with: iw dev " + flags.monitor + " info")
		}
	}
	return nil
}

// listen hands the monitor's frames to the tuner and the meter, until the given time after start.
func listen(conn *monitor.Conn, meter *nav.Meter, tuner *capture.Tuner, start time.Time, until time.Duration) error {
	if err := conn.SetReadDeadline(start.Add(until)); err != nil {
		return err
	}
	var frame nav.Frame
	for {
		packets, err := conn.Read()
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return nil
		} else if err != nil {
			return err
		}
		for _, p := range packets {
			_ = frame.Decode(conn.LinkType(), p.Data, p.Length) // an unreadable frame counts as damaged
			at := p.Time.Sub(start)
			tuner.Observe(at, &frame, meter)
			meter.Observe(at, &frame)
		}
	}
}
