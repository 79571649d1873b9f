package sim

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"mcrd/internal/config/settings"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/world"
)

// stride is how much virtual time passes between looks at the context and reports of progress.
const stride = 250 * time.Millisecond

// Options say how a world is played.
type Options struct {
	Protocol string
	Seed     uint64
	// Settings apply after the world's own.
	Settings []settings.Setting
	// Timeline records samples for a report's map.
	Timeline bool
	// PcapDir, if not empty, gets a capture from each node's monitor.
	PcapDir string
	// Progress, if not nil, is told how far virtual time has come.
	Progress func(time.Duration)
}

// Run plays a world to its end. It searches for a routing loop after every change of a
// route, and fails if any packet cannot be accounted for.
func Run(ctx context.Context, w world.World, o Options) (outcome.Run, error) {
	p, err := newProtocol(o.Protocol, slices.Concat(w.SettingsFor(o.Protocol), o.Settings))
	if err != nil {
		return outcome.Run{}, err
	}
	net, err := newNetwork(&w, p, o)
	if err != nil {
		return outcome.Run{}, err
	}
	if err := errors.Join(net.play(ctx, o.Progress), net.closeCaptures()); err != nil {
		return outcome.Run{}, err
	}
	run := net.finish()
	run.Protocol, run.Seed = o.Protocol, o.Seed
	return run, run.CheckAccounts()
}

func (net *network) play(ctx context.Context, progress func(time.Duration)) error {
	for end := net.world.Duration; net.clock.Now() < end; {
		net.clock.RunUntil(min(net.clock.Now()+stride, end))
		if err := cmp.Or(net.failure, ctx.Err()); err != nil {
			return err
		}
		if progress != nil {
			progress(net.clock.Now())
		}
	}
	return nil
}

// finish empties every node, and counts what it finds there as in flight.
func (net *network) finish() outcome.Run {
	net.ended = true
	for _, n := range net.nodes {
		n.fail()
	}
	return net.tally.Run()
}
