package daemon

import (
	"context"
	"errors"
	"net/netip"

	"mcrd/internal/control"
)

// queries carries the control socket's questions to the loop, which runs them.
type queries chan func(*daemon)

// Status implements [control.Handler].
func (q queries) Status(ctx context.Context) (status control.Status, err error) {
	err = q.run(ctx, func(d *daemon) error { status = d.status(); return nil })
	return status, err
}

// Load implements [control.Handler].
func (q queries) Load(ctx context.Context, destination netip.Addr) (load control.Load, err error) {
	err = q.run(ctx, func(d *daemon) (err error) { load, err = d.load(destination); return err })
	return load, err
}

// Reload implements [control.Handler].
func (q queries) Reload(ctx context.Context) (outcome control.Reloaded, err error) {
	err = q.run(ctx, func(d *daemon) (err error) { outcome, err = d.reload(); return err })
	return outcome, err
}

func (q queries) run(ctx context.Context, query func(*daemon) error) error {
	done := make(chan error, 1)
	select {
	case q <- func(d *daemon) { done <- query(d) }:
		return <-done
	case <-ctx.Done():
		return errors.New("the daemon is starting or stopping; try again")
	}
}
