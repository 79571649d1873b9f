package daemon

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"os"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"mcrd/internal/addrplan"
	"mcrd/internal/auth"
	"mcrd/internal/config"
	"mcrd/internal/control"
	"mcrd/internal/daemon/arp"
	"mcrd/internal/daemon/exporter"
	"mcrd/internal/daemon/udplink"
	"mcrd/internal/radio"
	"mcrd/internal/uplink"
	"mcrd/pkg/aodv"
	"mcrd/pkg/kernelroute"
	"mcrd/pkg/nfhook"
)

// backlog is how many events of each kind may wait for the loop. Beyond it their reader
// waits, and the kernel's buffers fill and drop.
const backlog = 64

// Options are what a daemon takes from the program around it.
type Options struct {
	// Log is required, and so is Level, its level, which a reload sets.
	Log   *slog.Logger
	Level *slog.LevelVar
	// Reload reads the configuration afresh. Hangups asks for that, as the control socket can.
	Reload  func() (config.Config, error)
	Hangups <-chan os.Signal
	// Medium is nil unless the radios' channel is emulated.
	Medium radio.Medium
}

type daemon struct {
	cfg     config.Config
	log     *slog.Logger
	started time.Time

	opts       Options
	supervisor supervisor

	table *kernelroute.Table
	hook  *nfhook.Hook // nil on a kernel without nftables
	// A position in links is the core's number for an interface, since it outlasts the kernel's index.
	// One that has left the mesh keeps its place until another takes it.
	links    []*link
	routers  []*router // one for each family that is served, IPv4's first
	stations arp.Cache

	watcher       *uplink.Watcher // nil until the node has an uplink
	uplinks       []uplink.State
	uplinkChanges <-chan struct{}

	lacks         []control.Lack
	counters      counters
	expectedUntil aodv.Time // traffic is about to begin
	nextPoll      aodv.Time
	prioritising  bool // some next hop has a raised access category
	rechecks      *rate.Limiter

	arrivals chan arrival
	trapped  chan kernelroute.Packet
	held     chan *nfhook.Packet
	txStatus chan radio.TxStatus
	queries  queries

	rulesetChanges <-chan struct{} // nil without a hook

	undo    []func() error // in the order of opening
	stopped chan struct{}
	readers sync.WaitGroup
}

// counters is what happens outside the core. Status names each after its field.
type counters struct {
	PacketsTrapped   uint64
	PacketsRerouted  uint64
	DatagramsIgnored uint64
	SendersRefused   uint64
	AddressConflicts uint64 // with neighbours; status adds those that the core finds
	SendErrors       uint64
	KernelErrors     uint64
	Auth             auth.Stats
}

// Run routes until ctx ends, and then undoes its changes to the system.
func Run(ctx context.Context, cfg config.Config, opts Options) (err error) {
	d := &daemon{
		cfg:      cfg,
		log:      opts.Log,
		started:  time.Now(),
		opts:     opts,
		rechecks: rate.NewLimiter(rate.Every(recheckInterval), 1),
		arrivals: make(chan arrival, backlog),
		trapped:  make(chan kernelroute.Packet, backlog),
		held:     make(chan *nfhook.Packet, backlog),
		txStatus: make(chan radio.TxStatus, backlog),
		queries:  make(queries),
		stopped:  make(chan struct{}),
	}
	defer func() { err = errors.Join(err, d.close()) }()
	if err := d.open(); err != nil {
		return err
	}
	d.log.Info("started", "protocol", cfg.Protocol, "socket", cfg.Socket)
	d.startWatchdog()
	d.ready("")
	d.loop(ctx)
	d.stopping()
	d.log.Info("stopping")
	return nil
}

// open takes the port and the control socket first, so that a second daemon is refused
// before it has changed anything. They are also the last to go.
func (d *daemon) open() error {
	conn, err := udplink.Listen()
	if err != nil {
		return err
	}
	d.undo = append(d.undo, conn.Close)
	server, err := control.Listen(d.cfg.Socket, d.queries)
	if err != nil {
		return err
	}
	d.undo = append(d.undo, server.Close)
	if err := d.openMetrics(); err != nil {
		return err
	}

	if err := d.watchUplinks(d.cfg.Uplinks, d.cfg.UplinkChecks); err != nil {
		return err
	}
	d.table, err = kernelroute.Open(d.tableOptions())
	if err != nil {
		return err
	}
	d.undo = append(d.undo, d.table.Close)
	if err := d.requirePrefix(); err != nil {
		return err
	}
	d.followNetworks() // from now on the mesh's traffic leaves only where it is announced
	d.openHook()
	if err := d.openLinks(); err != nil {
		return err
	}

	d.addRouter(conn, addrplan.IPv4)
	d.logKeys()
	d.followLinks()
	d.readers.Go(func() { pump(d, d.table.ReadPacket, d.trapped) })
	return nil
}

// openMetrics starts the exporter, if it is wanted. To the loop a scrape is a request for status.
func (d *daemon) openMetrics() error {
	if !d.cfg.Metrics.IsValid() {
		return nil
	}
	server, err := exporter.Listen(d.cfg.Metrics, d.queries.Status)
	if err == nil {
		d.undo = append(d.undo, server.Close)
	}
	return err
}

// requirePrefix refuses a node whose addresses leave it nothing to route.
// An address may yet come, but no prefix will.
func (d *daemon) requirePrefix() error {
	plans, problems := addrplan.MakeAll(d.table.Interfaces(), d.cfg.Prefixes)
	if err := cmp.Or(problems...); len(plans.Prefixes()) == 0 && errors.As(err, new(addrplan.NoPrefixError)) {
		return err
	}
	return nil
}

func (d *daemon) openHook() {
	hook, err := nfhook.Open(nfhook.Options{Interfaces: d.cfg.Patterns(), MarkOwn: d.cfg.Core.ECNRamp, Trap: &nfhook.Trap{
		Name:     kernelroute.TrapName,
		NextHop4: kernelroute.TrapNextHop(netip.IPv4Unspecified()),
		NextHop6: kernelroute.TrapNextHop(netip.IPv6Unspecified()),
	}})
	if err != nil {
		d.lack("nftables", "routes in use expire and are searched for again, and nothing is marked: "+err.Error())
		return
	}
	d.hook, d.rulesetChanges = hook, hook.Changes()
	d.undo = append(d.undo, hook.Close)
	if err := hook.CanMark(); err != nil && d.cfg.Core.ECN {
		d.lack("nfqueue", "no packet is marked: "+err.Error())
	}
	if err := hook.CanHold(); err != nil {
		d.lack("holding in netfilter", "firewall and NAT rules must name "+kernelroute.TrapName+" beside the mesh interfaces: "+err.Error())
		return
	}
	d.followRuleset()
	d.readers.Go(func() { pump(d, hook.ReadPacket, d.held) })
}

// lack logs that the daemon does without something, and keeps it for status.
func (d *daemon) lack(what, why string) {
	d.log.Warn("doing without "+what, "reason", why)
	d.regain(what)
	d.lacks = append(d.lacks, control.Lack{What: what, Why: why})
}

func (d *daemon) regain(what string) {
	d.lacks = slices.DeleteFunc(d.lacks, func(l control.Lack) bool { return l.What == what })
}

// kernelFailed counts and logs an error that the daemon outlives. It ignores nil.
func (d *daemon) kernelFailed(message string, err error) {
	if err != nil {
		d.counters.KernelErrors++
		d.log.Warn(message, "error", err)
	}
}

func (d *daemon) close() error {
	close(d.stopped)
	var errs []error
	for _, undo := range slices.Backward(d.undo) {
		errs = append(errs, undo())
	}
	d.readers.Wait()
	return errors.Join(errs...)
}

// now is the core's clock.
func (d *daemon) now() aodv.Time { return time.Since(d.started) }
