package control

import (
	"net/netip"
	"time"
)

// DefaultSocket is where the daemon listens unless told otherwise.
const DefaultSocket = "/run/mcrd/mcrd.sock"

const (
	version = 1

	maxRequest = 4 << 10
	maxReply   = 64 << 20
	maxClients = 16
	maxStreams = maxClients / 2 // so that streams never keep status waiting
	maxPath    = 107            // sun_path, less its NUL

	// timeout bounds a request, and each reply, at the server. A client waits twice as long.
	timeout = 3 * time.Second

	commandStatus = "status"
	commandLoad   = "load"
)

type request struct {
	Version int    `json:"version"`
	Command string `json:"command"`
	// Destination and Interval, which is in seconds, belong to commandLoad.
	Destination netip.Addr `json:"destination,omitzero"`
	Interval    float64    `json:"interval_s,omitzero"`
	// Timeout, also in seconds, belongs to commandTrace, as does Destination.
	Timeout float64 `json:"timeout_s,omitzero"`
}

type reply struct {
	Version  int       `json:"version"`
	Error    string    `json:"error,omitempty"`
	Status   *Status   `json:"status,omitempty"`
	Load     *Load     `json:"load,omitempty"`
	Trace    *Trace    `json:"trace,omitempty"`
	Reloaded *Reloaded `json:"reloaded,omitempty"`
}
