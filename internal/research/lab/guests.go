package lab

import (
	"fmt"
	"os/exec"

	"mcrd/internal/research/lab/guest"
)

// serveGuests opens the lab to mcrd lab exec.
func (l *Lab) serveGuests() error {
	if l.opts.Name == "" {
		return nil
	}
	server, err := guest.Listen(outerUser(), l.opts.Name)
	if err != nil {
		return err
	}
	l.name = server.Name
	l.undo = append(l.undo, server.Close)
	l.workers.Go(func() {
		server.Serve(func(node int, cmd *exec.Cmd) error {
			if node < 0 || node >= len(l.nodes) {
				return fmt.Errorf("there is no node %d; the lab has 0 to %d", node, len(l.nodes)-1)
			}
			return l.Box(node).Start(cmd)
		})
	})
	return nil
}

// Name is that by which mcrd lab exec finds the lab: [Options.Name], numbered if another lab has it.
func (l *Lab) Name() string { return l.name }
