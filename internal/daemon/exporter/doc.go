// Package exporter serves a daemon's status as Prometheus metrics.
//
// It writes the text format and answers the one HTTP request itself: net/http would add 3.2 MB to
// the router build, with metrics on or off, and take it past its budget of 10 MB.
// Of mcrd the package imports only internal/control.
package exporter
