package daemon

import (
	"net/netip"
	"slices"
	"time"

	"mcrd/internal/addrplan"
	"mcrd/internal/control"
	"mcrd/internal/uplink"
)

// watchUplinks brings the watcher in line with the configuration. A node that has never had an uplink has none.
func (d *daemon) watchUplinks(interfaces []string, checks []netip.Addr) (err error) {
	switch {
	case d.watcher != nil:
		return d.watcher.Set(interfaces, checks)
	case len(interfaces) == 0:
		return nil
	}
	if d.watcher, err = uplink.Open(interfaces, checks); err != nil {
		return err
	}
	d.undo, d.uplinkChanges = append(d.undo, d.watcher.Close), d.watcher.Changes()
	return nil
}

// readUplinks takes the states of the uplinks in the families that the mesh routes, and logs each change.
func (d *daemon) readUplinks() {
	if d.watcher == nil {
		return
	}
	before, links := d.uplinks, d.table.Interfaces()
	d.uplinks = slices.DeleteFunc(d.watcher.States(), func(s uplink.State) bool {
		return !addrplan.FamilyOf(s.Default.Addr()).Wanted(links, d.cfg.Prefixes)
	})
	for _, s := range d.uplinks {
		switch same := func(old uplink.State) bool {
			return old.Interface == s.Interface && old.Default == s.Default && old.Up == s.Up
		}; {
		case slices.ContainsFunc(before, same):
		case s.Up:
			d.log.Info("uplink is up", "interface", s.Interface, "network", s.Default, "why", s.Why)
		default:
			d.log.Warn("uplink is down, and not offered", "interface", s.Interface, "network", s.Default, "why", s.Why)
		}
	}
}

func describeUplink(s uplink.State) control.Uplink {
	state := "down"
	if s.Up {
		state = "up"
	}
	return control.Uplink{Interface: s.Interface, Network: s.Default, State: state, Why: s.Why, Since: seconds(time.Since(s.Since))}
}
