package radio

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"time"

	"mcrd/internal/linkstate"
	"mcrd/internal/radio/nl80211"
	"mcrd/pkg/nav"
)

// The values of Options.Monitor that are not names.
const (
	// MonitorAuto makes a monitor on the interface's radio, if the radio allows one.
	MonitorAuto = "auto"
	// MonitorNone does without.
	MonitorNone = "none"
)

// Options describe a Radio. Only Interface is required.
type Options struct {
	// Interface names the mesh interface. It need not exist yet, nor be wireless.
	Interface string
	// Monitor is MonitorAuto (the default), MonitorNone, or the name of a monitor interface, which
	// is then read and never changed.
	Monitor string
	// Source pins the source of load. The default is linkstate.FromAuto.
	Source linkstate.Source
	// Window is the time over which load is averaged. The default is 2 s.
	Window time.Duration
	// TxStatus receives the fate of the interface's unicasts, once for each address of the
	// neighbour, as far as the driver can be believed: see [linkstate.View.Transmitted].
	// Capture waits while the channel is full. Radios may share a channel, and never close it.
	TxStatus chan<- TxStatus
	// Medium is nil for a real radio.
	Medium Medium
	Logger *slog.Logger
}

// A Medium is an emulated channel beneath an interface. It knows what no driver there can.
type Medium interface {
	// Amend corrects and completes what the interface's driver, if any, has reported.
	Amend(iface string, readings *linkstate.Readings)
}

// A Radio watches one interface. Its methods may be called from any goroutine.
type Radio struct {
	opts    Options
	log     *slog.Logger
	epoch   time.Time
	wakeups chan struct{}
	stop    context.CancelFunc
	done    chan struct{}
	// closeErr is set before done is closed.
	closeErr error

	// mu guards the rest, and is never held across a system call. Times are since epoch.
	mu         sync.Mutex
	state      State // but for the channel, which depends on the time of asking
	view       *linkstate.View
	hearing    hearing
	usedUntil  time.Duration
	neighbours neighbours
	met        map[netip.Addr]mac // the senders of messages
	frequency  int                // of the interface's channel in MHz, or 0 if unknown
	cable      float64            // the speed of a wired interface in Mb/s, or 0
}

type mac = [6]byte

// Open starts watching an interface. It fails only for bad options: what the interface lacks is
// logged, listed in State, and looked for again.
func Open(opts Options) (*Radio, error) {
	return open(opts, func() (stack, error) { return nl80211.Dial() })
}

func open(opts Options, dial func() (stack, error)) (*Radio, error) {
	opts.Monitor = cmp.Or(opts.Monitor, MonitorAuto)
	opts.Source = cmp.Or(opts.Source, linkstate.FromAuto)
	opts.Window = cmp.Or(opts.Window, nav.DefaultWindow)
	if !slices.Contains(linkstate.Sources(), opts.Source) {
		return nil, fmt.Errorf("unknown load source %q; use auto, nav, airtime or survey", opts.Source)
	}
	if opts.Window < 0 {
		return nil, fmt.Errorf("the load window is %v; it must be positive", opts.Window)
	}

	ctx, stop := context.WithCancel(context.Background())
	r := &Radio{
		opts:    opts,
		log:     cmp.Or(opts.Logger, slog.New(slog.DiscardHandler)).With("interface", opts.Interface),
		epoch:   time.Now(),
		wakeups: make(chan struct{}, 1),
		stop:    stop,
		done:    make(chan struct{}),
		view:    linkstate.NewView(opts.Window),
		met:     make(map[netip.Addr]mac),
	}
	p := &poller{radio: r, dial: dial}
	// The first round is made here so that the first State already tells the truth.
	wait := p.round(ctx)
	go func() {
		defer close(r.done)
		r.closeErr = p.run(ctx, wait)
	}()
	return r, nil
}

// Close stops watching, and removes the monitor if it is mcrd's own.
func (r *Radio) Close() error {
	r.stop()
	<-r.done
	return r.closeErr
}

func (r *Radio) now() time.Duration { return time.Since(r.epoch) }

// wake asks the poller for a round.
func (r *Radio) wake() {
	select {
	case r.wakeups <- struct{}{}:
	default:
	}
}
