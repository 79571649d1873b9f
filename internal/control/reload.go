package control

import "context"

const commandReload = "reload"

// Reloaded is the outcome of a reload that the daemon accepted.
type Reloaded struct {
	// NeedRestart names the keys that have changed in the file and not in the daemon.
	NeedRestart []string `json:"need_restart,omitempty"`
}

// Reload has the daemon that listens at path read its configuration again, and waits until it has.
func Reload(ctx context.Context, path string) (Reloaded, error) {
	return fetch(ctx, path, request{Command: commandReload}, 0, "outcome", func(r reply) *Reloaded { return r.Reloaded })
}
