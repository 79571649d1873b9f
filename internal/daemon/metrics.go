package daemon

import "mcrd/internal/daemon/exporter"

// openMetrics starts the exporter, if it is wanted. To the loop a scrape is a request for status.
func (d *daemon) openMetrics() error {
	if !d.cfg.Metrics.IsValid() {
		return nil
	}
	server, err := exporter.Listen(d.cfg.Metrics, d.queries.Status)
	if err == nil {
		d.undo = append(d.undo, server.Close)
	}
	return err
}
