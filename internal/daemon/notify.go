package daemon

import (
	"strings"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
)

// A supervisor is what the daemon knows of the service manager that started it, if one did.
type supervisor struct {
	// watchdog is read by the loop itself, so a loop that hangs starves it. It is nil,
	// and an idle node sleeps, unless the manager asks to be fed.
	watchdog <-chan time.Time
	summary  string // the last STATUS
}

// notify sends assignments to the service manager. Without one it does nothing.
func (d *daemon) notify(assignments ...string) {
	if _, err := systemd.SdNotify(false, strings.Join(assignments, "\n")); err != nil {
		d.log.Warn("cannot notify the service manager", "error", err)
	}
}

// ready ends a start or a reload. A daemon that waits for an interface is ready too:
// what brings the interface up may be ordered after it.
func (d *daemon) ready(note string) {
	d.supervisor.summary = d.summary()
	d.notify(systemd.SdNotifyReady, "STATUS="+d.supervisor.summary+note)
}

func (d *daemon) reloading() {
	d.notify(systemd.SdNotifyReloading, systemd.SdNotifyMonotonicUsec())
}

func (d *daemon) stopping() { d.notify(systemd.SdNotifyStopping, "STATUS=Stopping") }

func (d *daemon) feedWatchdog() { d.notify(systemd.SdNotifyWatchdog) }

func (d *daemon) startWatchdog() {
	const feeds = 3 // in each period, so that one may be late
	period, err := systemd.SdWatchdogEnabled(false)
	if err != nil {
		d.log.Warn("cannot feed the watchdog", "error", err)
	}
	d.supervisor.watchdog = time.Tick(period / feeds) // nil for 0
}

// summarise tells the service manager if the summary has changed.
func (d *daemon) summarise() {
	if summary := d.summary(); summary != d.supervisor.summary {
		d.supervisor.summary = summary
		d.notify("STATUS=" + summary)
	}
}

// summary is the line that "systemctl status" shows.
func (d *daemon) summary() string {
	var up, awaited, addresses []string
	for _, l := range d.meshLinks() {
		if l.Up {
			up = append(up, l.Name)
		} else {
			awaited = append(awaited, l.Name)
		}
	}
	for r := range d.running() {
		addresses = append(addresses, r.plan.Identity().String())
	}
	switch {
	case len(up)+len(awaited) == 0:
		return "Waiting for " + strings.Join(d.cfg.Patterns(), ", ")
	case len(up) == 0:
		return "Waiting for " + strings.Join(awaited, ", ")
	case len(addresses) == 0:
		return "Waiting for an address on " + strings.Join(up, ", ")
	}
	summary := "Routing as " + strings.Join(addresses, ", ") + " on " + strings.Join(up, ", ")
	if len(awaited) > 0 {
		summary += "; waiting for " + strings.Join(awaited, ", ")
	}
	return summary
}
