package control

import "time"

// DefaultSocket is where the daemon listens unless told otherwise.
const DefaultSocket = "/run/mcrd/mcrd.sock"

const (
	version = 1

	maxRequest = 4 << 10
	maxReply   = 64 << 20
	maxClients = 16
	maxPath    = 107 // sun_path, less its NUL

	// timeout bounds a whole exchange at the server. A client waits twice as long.
	timeout = 3 * time.Second

	commandStatus = "status"
)

type request struct {
	Version int    `json:"version"`
	Command string `json:"command"`
}

type reply struct {
	Version int     `json:"version"`
	Error   string  `json:"error,omitempty"`
	Status  *Status `json:"status,omitempty"`
}
