package radio

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"mcrd/internal/driver"
	"mcrd/internal/linkstate"
	"mcrd/internal/phy"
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
)

// A stack is the kernel's Wi-Fi stack, as *nl80211.Client reaches it.
type stack interface {
	Interface(index int) (nl80211.Interface, error)
	Interfaces(phy int) ([]nl80211.Interface, error)
	RTSThreshold(phy int) (linkstate.Optional[int], error)
	QueueLimit(phy int) (linkstate.Optional[int], error)
	PHY(nl80211.Interface) (phy.Config, error)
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
	dial  func() (stack, error)

	stack      stack
	noStackFor int // the interface index at which there was no Wi-Fi stack

	ifi      nl80211.Interface // zero unless the interface is wireless
	own      mac
	cable    float64
	profile  *driver.Profile // the driver's, or the Medium's
	settings settings
	received map[mac]uint64 // frames from each station, at the last round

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
			if p.stack != nil {
				err = errors.Join(err, p.stack.Close())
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
	surveyErr := p.poll(ctx)
	monitorErr := p.keepMonitor(ctx)

	var lacks []Lack
	lack := func(what string, err error) {
		if err != nil {
			lacks = append(lacks, Lack{What: what, Why: err.Error()})
		}
	}
	lack("nl80211", driverErr)
	lack("monitor", monitorErr)
	if monitorErr == nil && p.profile != nil && p.profile.Monitor == driver.OwnTraffic {
		lack("overhearing", fmt.Errorf("%s's monitor shows only this node's traffic, so there is no NAV or airtime", p.profile.Name))
	}
	lack("survey", surveyErr)
	if r.opts.Source == linkstate.FromNAV && p.settings.rts == linkstate.Some(nl80211.RTSOff) {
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
	p.ifi, p.cable = nl80211.Interface{}, 0
	link, err := findLink(p.radio.opts.Interface)
	if err != nil {
		return err
	}
	attrs := link.Attrs()
	copy(p.own[:], attrs.HardwareAddr)
	if err = p.connect(attrs.Index); err == nil {
		if p.ifi, err = p.stack.Interface(attrs.Index); err != nil {
			err = fmt.Errorf("%s: %w", attrs.Name, err)
		}
	}
	if p.ifi.Index == 0 {
		p.cable = cableSpeed(link)
	}
	if p.ifi.Index != previous.Index || p.ifi.Frequency != previous.Frequency || p.ifi.Width != previous.Width {
		p.settings = settings{}
	}
	return err
}

// connect dials the Wi-Fi stack. Asking for one that is absent makes the kernel run modprobe, so
// it is asked for again only for a new interface, whose driver may have brought it.
func (p *poller) connect(index int) error {
	if p.stack != nil {
		return nil
	}
	if index == p.noStackFor {
		return nl80211.ErrUnavailable
	}
	d, err := p.dial()
	if errors.Is(err, nl80211.ErrUnavailable) {
		p.noStackFor = index
	} else if err == nil {
		p.stack = d
	}
	return err
}
