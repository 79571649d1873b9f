// Package exporter serves a daemon's status as Prometheus metrics.
//
// It writes the text format and answers the one HTTP request itself. Linking net/http and the
// Prometheus client would cost every node memory and flash, with metrics on or off;
// docs/measurements.md has the figures. Of mcrd the package imports only internal/control.
package exporter
