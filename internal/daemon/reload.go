package daemon

import (
	"fmt"
	"slices"
	"strings"

	"mcrd/internal/control"
)

// reload applies the configuration as it now stands, or none of it, and logs the outcome.
func (d *daemon) reload() (control.Reloaded, error) {
	d.reloading()
	pending, err := d.reconfigure()
	if err != nil {
		d.log.Error("reload refused; the old configuration stays", "why", err)
		d.ready("; the last reload was refused")
		return control.Reloaded{}, fmt.Errorf("reload refused, and the old configuration stays: %w", err)
	}
	d.log.Info("reloaded", "protocol", d.cfg.Protocol)
	note := ""
	if len(pending) > 0 {
		keys := strings.Join(pending, ", ")
		d.log.Warn("some changes need a restart", "keys", keys)
		note = "; restart to change " + keys
	}
	d.ready(note)
	return control.Reloaded{NeedRestart: pending}, nil
}

// reconfigure returns the keys whose change must wait for a restart.
func (d *daemon) reconfigure() (pending []string, err error) {
	cfg, err := d.opts.Reload()
	if err != nil {
		return nil, err
	}
	pending = cfg.KeepFixed(d.cfg)
	// This is the check that each node makes, so either all of them change or none.
	if err := cfg.Core.Validate(); err != nil {
		return nil, err
	}
	if err := d.watchUplinks(cfg.Uplinks, cfg.UplinkChecks); err != nil {
		return nil, err
	}
	for r := range d.running() {
		if err := r.node.Reconfigure(d.now(), cfg.Core); err != nil {
			return nil, err
		}
	}
	d.opts.Level.Set(cfg.LogLevel)
	rekeyed := !slices.Equal(cfg.Keys, d.cfg.Keys)
	d.cfg = cfg
	if rekeyed {
		d.logKeys()
		for _, r := range d.routers {
			r.followKeys()
		}
	}
	d.configureKernel()
	d.followLinks()
	d.configureNodes()
	return pending, nil
}
