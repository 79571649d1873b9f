package lab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"mcrd/internal/control"
	"mcrd/internal/research/lab/sandbox"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/sim"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/world"
)

// progressInterval spaces the reports of progress and the looks at the pace.
const progressInterval = 250 * time.Millisecond

// A Lab is a world that is being played. Its methods may be called from any goroutine.
type Lab struct {
	world world.World
	opts  Options
	name  string

	// ctx ends with the lab. Its cause is the first failure, if there is one.
	ctx     context.Context
	stop    context.CancelCauseFunc
	group   *sandbox.Group
	nodes   []*node
	workers sync.WaitGroup
	undo    []func() error // called from last to first
	logMu   sync.Mutex

	// The clock's lock guards the medium and the accounts.
	clock  *clock
	medium *dcf.Medium[*Packet]
	tracer *tracer

	ended, closed chan struct{} // at the world's end, and when nothing is left
	run           outcome.Run
	err           error
}

// Run plays a world to its end, and leaves nothing behind.
func Run(ctx context.Context, w world.World, o Options) (outcome.Run, error) {
	l, err := Start(ctx, w, o)
	if err != nil {
		return outcome.Run{}, err
	}
	return l.Wait()
}

// Start builds the nodes, starts their programs, and returns at time 0. The lab takes itself
// down at the world's end or when ctx ends.
func Start(ctx context.Context, w world.World, o Options) (*Lab, error) {
	if err := Check(w, o); err != nil {
		return nil, err
	}
	if err := Available(); err != nil {
		return nil, err
	}
	l := &Lab{world: w, opts: o, tracer: newTracer(&w), ended: make(chan struct{}), closed: make(chan struct{})}
	l.ctx, l.stop = context.WithCancelCause(ctx)
	if err := l.build(); err != nil {
		return nil, errors.Join(err, l.close())
	}
	l.clock.start()
	l.workers.Go(l.clock.run)
	go func() {
		defer close(l.closed)
		l.err = errors.Join(l.play(), l.close())
	}()
	return l, nil
}

// Check returns the reason why a world cannot be played with these options, if there is one.
func Check(w world.World, o Options) error {
	switch {
	case len(w.Tracks) > maxNodes:
		return fmt.Errorf("the scenario has %d nodes, and a lab at most %d; mcrd sim takes more", len(w.Tracks), maxNodes)
	case len(w.Flows) > maxFlows:
		return fmt.Errorf("the scenario has %d flows, and a lab at most %d; mcrd sim takes more", len(w.Flows), maxFlows)
	case len(o.Command) > 0 || o.Protocol == None:
		return nil
	}
	return sim.Check(o.Protocol, slices.Concat(w.SettingsFor(o.Protocol), o.Settings))
}

func (l *Lab) build() (err error) {
	if l.opts.Backend == nil {
		l.opts.Backend = taps{}
	}
	if l.opts.Binary == "" {
		if l.opts.Binary, err = os.Executable(); err != nil {
			return err
		}
	}
	if l.clock, err = newClock(); err != nil {
		return err
	}
	if l.medium, err = sim.NewMedium[*Packet](&l.world, &l.clock.events, l.opts.Seed); err != nil {
		return err
	}
	if l.group, err = sandbox.NewGroup(l.opts.Binary, "lab", "keep"); err != nil {
		return err
	}
	err = l.addNodes()
	// The programs end before the radios go, since one that still uses its radio can hold that up for ever.
	l.undo = append(l.undo, l.group.Close)
	if err != nil {
		return err
	}
	for _, step := range []func() error{l.installStatic, l.openFlows, l.serveGuests, l.startPrograms} {
		if err := step(); err != nil {
			return err
		}
	}
	l.clock.do(func() {
		l.observe()
		l.clock.events.At(l.world.Duration, l.finish)
		sim.ScheduleEvents(&l.world, &l.clock.events, l.medium, func(id int, on bool) { l.nodes[id].power(on) })
	})
	return nil
}

// play waits for the world's end, and then for as long as the lab is held.
func (l *Lab) play() error {
	ticker := time.NewTicker(progressInterval)
	defer ticker.Stop()
	var watch paceWatch
	for ended := l.ended; ; {
		select {
		case <-l.ctx.Done():
			if cause := context.Cause(l.ctx); !errors.Is(cause, context.Canceled) || ended != nil {
				return cause
			}
			return nil
		case <-ended:
			l.run.Breaks, ended = l.breaks(), nil
			if err := l.run.CheckAccounts(); err != nil || !l.opts.Hold {
				return err
			}
		case <-ticker.C:
			now := l.Now()
			if warning := watch.look(now, l.Pace()); warning != "" && l.opts.Warn != nil {
				l.opts.Warn(warning)
			}
			if l.opts.Progress != nil {
				l.opts.Progress(min(now, l.world.Duration))
			}
		}
	}
}

// finish takes the figures at the world's end.
func (l *Lab) finish() {
	l.run = l.tracer.close(l.world.Duration)
	l.run.Protocol, l.run.Seed = l.opts.Protocol, l.opts.Seed
	close(l.ended)
}

// breaks adds up the links that the daemons now running have lost. Only mcrd tells.
func (l *Lab) breaks() (total int64) {
	if !l.runsMcrd() {
		return 0
	}
	for id := range l.nodes {
		if status, err := l.Status(id); err == nil {
			total += int64(status.Counters["breaks"])
		}
	}
	return total
}

func (l *Lab) close() error {
	l.stop(nil)
	var errs []error
	if l.clock != nil {
		errs = append(errs, l.clock.close())
	}
	for _, undo := range slices.Backward(l.undo) {
		errs = append(errs, undo())
	}
	l.workers.Wait()
	return errors.Join(errs...)
}

// Wait returns the figures once the lab is gone. If the context ended before the world did, it
// returns the context's error.
func (l *Lab) Wait() (outcome.Run, error) {
	<-l.closed
	if l.err != nil {
		return outcome.Run{}, l.err
	}
	return l.run, nil
}

// Now is the time since the start.
func (l *Lab) Now() (now time.Duration) {
	l.clock.read(func() { now = l.clock.events.Now() })
	return now
}

// Pace says how well the medium has kept real time so far.
func (l *Lab) Pace() (p Pace) {
	l.clock.read(func() { p = l.clock.pace })
	return p
}

// Box returns a node's namespaces, in which to open sockets and start programs.
func (l *Lab) Box(node int) *sandbox.Box { return l.nodes[node].box }

// Status asks a node's mcrd for its state.
func (l *Lab) Status(node int) (control.Status, error) {
	return sandbox.Open(l.Box(node), func() (control.Status, error) { return control.GetStatus(l.ctx, control.DefaultSocket) })
}
