package survey

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"mcrd/internal/driver"
	"mcrd/internal/linkstate"
	"mcrd/internal/radio/monitor"
	"mcrd/internal/radio/nl80211"
)

// round is the time between readings of the driver, and between bursts.
const round = time.Second

// Options say what to watch.
type Options struct {
	// Interface is from [Find].
	Interface nl80211.Interface
	// Monitor is radio.MonitorAuto, radio.MonitorNone or the name of a monitor on the interface's radio.
	Monitor  string
	Duration time.Duration
	// Started is called once nothing stands in the way.
	Started func()
}

// A watcher gathers the evidence on one interface.
type watcher struct {
	evidence
	wifi        *nl80211.Client
	ifi         nl80211.Interface
	profile     linkstate.Optional[driver.Profile]
	conn        *monitor.Conn // nil without a monitor
	madeMonitor int           // its index, if it is the watcher's own
}

// Watch watches a radio for the duration, or until the context ends, and reports on what it has seen.
// It makes a monitor for that time, and each second sends a few short frames to the nearest station.
func Watch(ctx context.Context, opts Options) (Report, error) {
	wifi, err := nl80211.Dial()
	if err != nil {
		return Report{}, err
	}
	defer wifi.Close()
	w := &watcher{wifi: wifi, ifi: opts.Interface}
	report, err := w.identify()
	if err != nil {
		return Report{}, err
	}
	watched, err := w.watch(ctx, opts)
	switch err = errors.Join(err, w.closeMonitor()); {
	case errors.Is(err, os.ErrPermission):
		return Report{}, errors.New("a survey needs CAP_NET_ADMIN and CAP_NET_RAW; run it as root")
	case err != nil:
		return Report{}, fmt.Errorf("watching %s: %w", w.ifi.Name, err)
	}
	report.Seconds, report.Stations = watched.Round(time.Millisecond).Seconds(), w.stations.most
	report.Rows, report.Differences = w.judge(w.profile)
	return report, nil
}

// identify reads what does not change, and returns the head of the report.
func (w *watcher) identify() (Report, error) {
	var kernel unix.Utsname
	link, linkErr := net.InterfaceByIndex(w.ifi.Index)
	found, driverErr := nl80211.DriverOf(w.ifi.Name)
	modes, modesErr := w.wifi.InterfaceModes(w.ifi.Phy)
	if err := errors.Join(linkErr, driverErr, modesErr, unix.Uname(&kernel)); err != nil {
		return Report{}, err
	}
	copy(w.frames.self[:], link.HardwareAddr)
	w.profile.Value, w.profile.Known = driver.Of(found.Name)
	w.ibss, w.mesh, w.queues = modes[nl80211.AdHoc], modes[nl80211.MeshPoint], w.ifi.Backlog.Known
	return Report{
		Driver: found.Name, Firmware: found.Firmware, Kernel: unix.ByteSliceToString(kernel.Release[:]), Profile: w.profile.Value.Name,
		Mode: w.ifi.Mode.String(), Frequency: w.ifi.Frequency, Width: int(w.ifi.Width),
	}, nil
}

// watch returns how long it has watched.
func (w *watcher) watch(ctx context.Context, opts Options) (time.Duration, error) {
	sender, err := openSender(w.ifi.Index)
	if err != nil {
		return 0, err
	}
	defer sender.close() //nolint:errcheck // Nothing is buffered.
	if err := w.openMonitor(opts.Monitor); err != nil {
		return 0, err
	}
	opts.Started()
	for start := time.Now(); ; {
		if err := w.poll(start); err != nil {
			return 0, err
		}
		w.answered += sender.answers()
		watched := time.Since(start)
		if watched >= opts.Duration || ctx.Err() != nil {
			return watched, nil
		}
		if nearest := w.stations.nearest; nearest.Known {
			w.requested += sender.burst(nearest.Value.MAC)
		}
		if err := w.listen(start.Add(watched + round)); err != nil {
			return 0, err
		}
	}
}

// poll reads the driver's counters.
func (w *watcher) poll(start time.Time) error {
	list, err := w.wifi.Stations(w.ifi.Index)
	if err != nil && !errors.Is(err, unix.EOPNOTSUPP) {
		return err
	}
	w.stations.add(list)
	if !w.profile.Value.Survey.Retunes {
		times, _ := w.wifi.SurveyTimes(w.ifi) // a survey that fails is one that gives nothing
		w.times.add(time.Since(start), times)
	}
	return nil
}
