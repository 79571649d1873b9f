package radio

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"mcrd/internal/radio/nl80211"
	"mcrd/internal/research/lab/gauge"
)

const (
	// busyPoll is the time between rounds while figures are asked for or a monitor is awaited,
	// and idlePoll that otherwise. Some drivers wake their firmware to answer.
	busyPoll = 500 * time.Millisecond
	idlePoll = 5 * time.Second
	// roundSpacing is the least time between rounds. Without it, a program that takes down every
	// new monitor would keep a processor busy.
	roundSpacing = 50 * time.Millisecond
	// idleAfter is how long after the last question a Radio counts as idle.
	idleAfter = 5 * time.Second
	// settingsPoll spaces the reading of the RTS threshold and the queue's limit, which come with
	// a long description of the whole radio.
	settingsPoll = 30 * time.Second
)

// A driver is the kernel's Wi-Fi stack, as *nl80211.Client reaches it.
type driver interface {
	Interface(index int) (nl80211.Interface, error)
	Interfaces(phy int) ([]nl80211.Interface, error)
	RTSThreshold(phy int) (nl80211.Optional[int], error)
	QueueLimit(phy int) (nl80211.Optional[int], error)
	Survey(nl80211.Interface) (nl80211.Optional[nl80211.Survey], error)
	Stations(index int) ([]nl80211.Station, error)
	AddMonitor(phy int, name string) error
	Remove(index int) error
	Close() error
}

// A keeper is the goroutine that does a Radio's slow work: it polls the driver and keeps a monitor
// open. Each round starts from what the kernel says now, so there is no event that it could miss.
type keeper struct {
	radio *Radio
	dial  func() (driver, error)

	driver     driver
	noStackFor int // the interface index at which there was no Wi-Fi stack

	ifi             nl80211.Interface // zero unless the interface is wireless
	own             mac
	rts, queueLimit nl80211.Optional[int]
	rtsAt           time.Duration // when to read those two again

	capture  *capture
	ownedPhy nl80211.Optional[int] // the radio on which mcrd's own monitor stands
	remakeAt time.Duration         // the earliest time to replace a deaf monitor
	lacks    []Lack
}

func (k *keeper) run(ctx context.Context, wait time.Duration) error {
	timer := time.NewTimer(wait)
	defer timer.Stop()
	for last := time.Now(); ; last = time.Now() {
		select {
		case <-ctx.Done():
			err := k.releaseMonitor()
			if k.driver != nil {
				err = errors.Join(err, k.driver.Close())
			}
			return err
		case <-timer.C:
		case <-k.radio.wakeups:
		}
		time.Sleep(roundSpacing - time.Since(last))
		timer.Reset(k.round(ctx))
	}
}

// round brings the Radio up to date, and returns the time until the next.
func (k *keeper) round(ctx context.Context) time.Duration {
	r := k.radio
	driverErr := k.findInterface()
	surveyErr := k.poll()
	monitorErr := k.keepMonitor(ctx)

	var lacks []Lack
	lack := func(what string, err error) {
		if err != nil {
			lacks = append(lacks, Lack{What: what, Why: err.Error()})
		}
	}
	lack("nl80211", driverErr)
	lack("monitor", monitorErr)
	lack("survey", surveyErr)
	if r.opts.Source == NAV && k.rts == nl80211.Some(nl80211.RTSOff) {
		lack("rts", fmt.Errorf("RTS/CTS is off, so NAV load misses this node's traffic; turn it on: iw phy phy%d set rts 0", k.ifi.Phy))
	}
	k.announce(ctx, lacks)

	r.mu.Lock()
	defer r.mu.Unlock()
	r.state.Lacks = lacks
	awaited := k.capture == nil && r.opts.Monitor != MonitorNone && r.opts.Monitor != MonitorAuto
	if awaited || r.now() < r.usedUntil {
		return busyPoll
	}
	return idlePoll
}

// announce logs what has changed among the lacks.
func (k *keeper) announce(ctx context.Context, lacks []Lack) {
	for _, l := range lacks {
		if slices.Contains(k.lacks, l) {
			continue
		}
		// The rest are refinements that much hardware never has.
		level := slog.LevelInfo
		if l.What == "rts" || l.What == "monitor" && k.radio.opts.Monitor != MonitorNone {
			level = slog.LevelWarn
		}
		k.radio.log.Log(ctx, level, "doing without "+l.What, "reason", l.Why)
	}
	k.lacks = lacks
}

// findInterface looks the interface up afresh: it may have been made again, or on another radio.
func (k *keeper) findInterface() error {
	previous := k.ifi
	k.ifi = nl80211.Interface{}
	link, err := findLink(k.radio.opts.Interface)
	if err != nil {
		return err
	}
	copy(k.own[:], link.HardwareAddr)
	if err := k.connect(link.Index); err != nil {
		return err
	}
	if k.ifi, err = k.driver.Interface(link.Index); err != nil {
		return fmt.Errorf("%s: %w", link.Name, err)
	}
	if k.ifi.Index != previous.Index {
		k.rtsAt = 0
	}
	return nil
}

// connect dials the Wi-Fi stack. Asking for one that is absent makes the kernel run modprobe, so
// it is asked for again only for a new interface, whose driver may have brought it.
func (k *keeper) connect(index int) error {
	if k.driver != nil {
		return nil
	}
	if index == k.noStackFor {
		return nl80211.ErrUnavailable
	}
	d, err := k.dial()
	if errors.Is(err, nl80211.ErrUnavailable) {
		k.noStackFor = index
	} else if err == nil {
		k.driver = d
	}
	return err
}

// poll reads the driver's figures, and returns the reason if a wireless interface has no survey.
// A figure that cannot be read is unknown until it can.
func (k *keeper) poll() error {
	r := k.radio
	var (
		stations  []nl80211.Station
		sample    nl80211.Optional[nl80211.Survey]
		surveyErr error
		wireless  = k.ifi.Index != 0
		queue     = k.ifi.Backlog
	)
	if wireless {
		var stationsErr, rtsErr, limitErr error
		if now := r.now(); now >= k.rtsAt {
			k.rtsAt = now + settingsPoll
			k.rts, rtsErr = k.driver.RTSThreshold(k.ifi.Phy)
			k.queueLimit, limitErr = k.driver.QueueLimit(k.ifi.Phy)
		}
		stations, stationsErr = k.driver.Stations(k.ifi.Index)
		if err := errors.Join(rtsErr, limitErr, stationsErr); err != nil {
			r.log.Debug("the driver did not answer", "error", err)
		}
		if sample, surveyErr = k.driver.Survey(k.ifi); surveyErr == nil && !sample.Known {
			surveyErr = errors.New("the driver does not count busy time on this channel")
		}
	} else {
		k.rts, k.queueLimit = nl80211.Optional[int]{}, nl80211.Optional[int]{}
	}
	// A radio in the lab may have a driver too, but its channel and its queue are the medium's.
	lab, inLab := gauge.Read(r.opts.Interface)
	if inLab {
		sample, surveyErr = nl80211.Some(nl80211.Survey{Active: lab.Active, Busy: lab.Busy}), nil
		queue = nl80211.Some(queue.Value + lab.Queue)
		stations, k.queueLimit = withLabLinks(stations, lab.Stations), nl80211.Some(lab.QueueCapacity)
	}
	if len(stations) > 0 {
		r.refreshNeighbours(neighboursStale)
	}

	r.mu.Lock()
	defer r.mu.Unlock()
	now := r.now()
	r.wireless, r.own, r.state.QueueCapacity = wireless, k.own, k.queueLimit
	if received := r.storeStations(stations, queue); r.state.Monitor != "" {
		r.hearing.compare(now, received)
	}
	if sample.Known {
		r.survey.add(now, sample.Value)
		if r.survey.faulty(now) {
			surveyErr = errors.New("the driver's counters freeze, jump or go back")
		}
	}
	return surveyErr
}

// storeStations replaces the stations and the queue length, and returns how many frames the
// driver has received from stations since the last call.
func (r *Radio) storeStations(stations []nl80211.Station, queue nl80211.Optional[int]) (received uint64) {
	previous := r.stations
	r.stations = make(map[mac]nl80211.Station, len(stations))
	for _, s := range stations {
		r.stations[s.MAC] = s
		if before := previous[s.MAC].Received; before.Known && s.Received.Value > before.Value {
			received += s.Received.Value - before.Value
		}
		if s.Backlog.Known {
			queue = nl80211.Some(queue.Value + s.Backlog.Value)
		}
	}
	r.state.Queue = queue
	return received
}

// withLabLinks puts the medium's rates and signals in place of the driver's.
func withLabLinks(stations []nl80211.Station, links []gauge.Station) []nl80211.Station {
	for _, link := range links {
		i := slices.IndexFunc(stations, func(s nl80211.Station) bool { return s.MAC == link.MAC })
		if i < 0 {
			i, stations = len(stations), append(stations, nl80211.Station{MAC: link.MAC})
		}
		s := &stations[i]
		s.Rate, s.Signal = nl80211.Some(link.Rate), nl80211.Some(link.Signal)
		s.Signal.Known = link.Signal != 0 // a map has no signals
		s.Sent.Known = s.Sent.Value > 0   // the rate holds even before the first frame
	}
	return stations
}
