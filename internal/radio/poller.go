package radio

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"mcrd/internal/linkstate"
	"mcrd/internal/radio/nl80211"
)

const (
	// busyPoll is the time between rounds while figures are asked for or a monitor is awaited,
	// and idlePoll that otherwise. Some drivers wake their firmware to answer.
	busyPoll = 500 * time.Millisecond
	idlePoll = linkstate.MaxSurveyGap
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
	RTSThreshold(phy int) (linkstate.Optional[int], error)
	QueueLimit(phy int) (linkstate.Optional[int], error)
	Survey(nl80211.Interface) (linkstate.Optional[linkstate.SurveyTotals], error)
	Stations(index int) ([]linkstate.Station, error)
	AddMonitor(phy int, name string) error
	Remove(index int) error
	Close() error
}

// A poller is the goroutine that does a Radio's slow work: it polls the driver and keeps a monitor
// open. Each round starts from what the kernel says now, so there is no event that it could miss.
type poller struct {
	radio *Radio
	dial  func() (driver, error)

	driver     driver
	noStackFor int // the interface index at which there was no Wi-Fi stack

	ifi             nl80211.Interface // zero unless the interface is wireless
	own             mac
	rts, queueLimit linkstate.Optional[int]
	rtsAt           time.Duration // when to read those two again

	capture  *capture
	ownedPhy linkstate.Optional[int] // the radio on which mcrd's own monitor stands
	remakeAt time.Duration           // the earliest time to replace a deaf monitor
	lacks    []Lack
}

func (p *poller) run(ctx context.Context, wait time.Duration) error {
	timer := time.NewTimer(wait)
	defer timer.Stop()
	for last := time.Now(); ; last = time.Now() {
		select {
		case <-ctx.Done():
			err := p.releaseMonitor()
			if p.driver != nil {
				err = errors.Join(err, p.driver.Close())
			}
			return err
		case <-timer.C:
		case <-p.radio.wakeups:
		}
		time.Sleep(roundSpacing - time.Since(last))
		timer.Reset(p.round(ctx))
	}
}

// round brings the Radio up to date, and returns the time until the next.
func (p *poller) round(ctx context.Context) time.Duration {
	r := p.radio
	driverErr := p.findInterface()
	surveyErr := p.poll()
	monitorErr := p.keepMonitor(ctx)

	var lacks []Lack
	lack := func(what string, err error) {
		if err != nil {
			lacks = append(lacks, Lack{What: what, Why: err.Error()})
		}
	}
	lack("nl80211", driverErr)
	lack("monitor", monitorErr)
	lack("survey", surveyErr)
	if r.opts.Source == linkstate.FromNAV && p.rts == linkstate.Some(nl80211.RTSOff) {
		lack("rts", fmt.Errorf("RTS/CTS is off, so NAV load misses this node's traffic; turn it on: iw phy phy%d set rts 0", p.ifi.Phy))
	}
	p.logLacks(ctx, lacks)

	r.mu.Lock()
	defer r.mu.Unlock()
	r.state.Lacks = lacks
	awaited := p.capture == nil && r.opts.Monitor != MonitorNone && r.opts.Monitor != MonitorAuto
	if awaited || r.now() < r.usedUntil {
		return busyPoll
	}
	return idlePoll
}

// logLacks logs what has changed among the lacks.
func (p *poller) logLacks(ctx context.Context, lacks []Lack) {
	for _, l := range lacks {
		if slices.Contains(p.lacks, l) {
			continue
		}
		// The rest are refinements that much hardware never has.
		level := slog.LevelInfo
		if l.What == "rts" || l.What == "monitor" && p.radio.opts.Monitor != MonitorNone {
			level = slog.LevelWarn
		}
		p.radio.log.Log(ctx, level, "doing without "+l.What, "reason", l.Why)
	}
	p.lacks = lacks
}

// findInterface looks the interface up afresh: it may have been made again, or on another radio.
func (p *poller) findInterface() error {
	previous := p.ifi
	p.ifi = nl80211.Interface{}
	link, err := findLink(p.radio.opts.Interface)
	if err != nil {
		return err
	}
	copy(p.own[:], link.HardwareAddr)
	if err := p.connect(link.Index); err != nil {
		return err
	}
	if p.ifi, err = p.driver.Interface(link.Index); err != nil {
		return fmt.Errorf("%s: %w", link.Name, err)
	}
	if p.ifi.Index != previous.Index {
		p.rtsAt = 0
	}
	return nil
}

// connect dials the Wi-Fi stack. Asking for one that is absent makes the kernel run modprobe, so
// it is asked for again only for a new interface, whose driver may have brought it.
func (p *poller) connect(index int) error {
	if p.driver != nil {
		return nil
	}
	if index == p.noStackFor {
		return nl80211.ErrUnavailable
	}
	d, err := p.dial()
	if errors.Is(err, nl80211.ErrUnavailable) {
		p.noStackFor = index
	} else if err == nil {
		p.driver = d
	}
	return err
}

// poll brings the Radio's figures up to date, and returns the reason if a wireless interface has no survey.
func (p *poller) poll() error {
	r := p.radio
	readings, surveyErr := p.read()
	if medium := r.opts.Medium; medium != nil {
		medium.Amend(r.opts.Interface, &readings)
	}
	if len(readings.Stations) > 0 {
		r.refreshNeighbours(neighboursStale)
	}

	r.mu.Lock()
	defer r.mu.Unlock()
	now := r.now()
	r.wireless, r.meter.Self, r.queueLimit = p.ifi.Index != 0, p.own, readings.QueueLimit
	r.frequency = p.ifi.Frequency
	if received := r.storeStations(readings.Stations, readings.Queue); r.state.Monitor != "" {
		r.hearing.compare(now, received)
	}
	if !readings.Survey.Known {
		return surveyErr
	}
	if r.survey.Add(now, readings.Survey.Value); r.survey.Faulty(now) {
		return errors.New("the driver's counters freeze, jump or go back")
	}
	return nil
}

// read asks the driver. A figure that cannot be read is unknown until it can; the error is the survey's.
func (p *poller) read() (readings linkstate.Readings, surveyErr error) {
	if p.ifi.Index == 0 {
		p.rts = linkstate.Optional[int]{}
		return readings, nil
	}
	var stationsErr, rtsErr, limitErr error
	if now := p.radio.now(); now >= p.rtsAt {
		p.rtsAt = now + settingsPoll
		p.rts, rtsErr = p.driver.RTSThreshold(p.ifi.Phy)
		p.queueLimit, limitErr = p.driver.QueueLimit(p.ifi.Phy)
	}
	readings.Queue, readings.QueueLimit = p.ifi.Backlog, p.queueLimit
	readings.Stations, stationsErr = p.driver.Stations(p.ifi.Index)
	if err := errors.Join(rtsErr, limitErr, stationsErr); err != nil {
		p.radio.log.Debug("the driver did not answer", "error", err)
	}
	if readings.Survey, surveyErr = p.driver.Survey(p.ifi); surveyErr == nil && !readings.Survey.Known {
		surveyErr = errors.New("the driver does not count busy time on this channel")
	}
	return readings, surveyErr
}

// storeStations replaces the stations and the queue length, and returns how many frames the
// driver has received from stations since the last call.
func (r *Radio) storeStations(stations []linkstate.Station, queue linkstate.Optional[int]) (received uint64) {
	previous := r.stations
	r.stations = make(map[mac]linkstate.Station, len(stations))
	for _, s := range stations {
		r.stations[s.MAC] = s
		if before := previous[s.MAC].Received; before.Known && s.Received.Value > before.Value {
			received += s.Received.Value - before.Value
		}
		if s.Backlog.Known {
			queue = linkstate.Some(queue.Value + s.Backlog.Value)
		}
	}
	r.queue = queue
	return received
}
