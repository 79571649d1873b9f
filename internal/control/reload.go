package control

import (
	"context"
	"fmt"
)

const commandReload = "reload"

// Reloaded is the outcome of a reload that the daemon accepted.
type Reloaded struct {
	// NeedRestart names the keys that have changed in the file and not in the daemon.
	NeedRestart []string `json:"need_restart,omitempty"`
}

// Reload has the daemon that listens at path read its configuration again, and waits until it has.
func Reload(ctx context.Context, path string) (Reloaded, error) {
	c, err := ask(ctx, path, request{Command: commandReload})
	if err != nil {
		return Reloaded{}, err
	}
	defer c.close()
	r, err := c.next(ctx, 2*timeout)
	switch {
	case err != nil:
		return Reloaded{}, err
	case r.Reloaded == nil:
		return Reloaded{}, fmt.Errorf("%s: the reply holds no outcome; is this mcrd's socket?", path)
	}
	return *r.Reloaded, nil
}
