package radio

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/vishvananda/netlink"

	"mcrd/internal/driver"
	"mcrd/internal/linkstate"
	"mcrd/internal/phy"
	"mcrd/internal/radio/nl80211"
)

// settingsPoll spaces the reading of a radio's settings, which come with a long description of it.
const settingsPoll = 30 * time.Second

// settings are what seldom changes of a radio.
type settings struct {
	rts, queueLimit linkstate.Optional[int]
	modes           []phy.Mode
	profile         *driver.Profile
	expires         time.Duration
}

// poll brings the Radio's figures up to date, and returns the reason if a wireless interface has no survey.
func (p *poller) poll(ctx context.Context) error {
	r := p.radio
	readings, surveyErr := p.read()
	if medium := r.opts.Medium; medium != nil {
		medium.Amend(r.opts.Interface, &readings)
	}
	var table neighbours
	if len(readings.Stations) > 0 {
		table = r.refreshNeighbours(neighboursStale)
	}
	p.profile = readings.Driver

	r.mu.Lock()
	now := r.now()
	r.view.Self, r.frequency, r.cable = p.own, p.ifi.Frequency, p.cable
	failed := r.view.Poll(now, readings)
	if received := p.countReceived(readings.Stations); r.state.Monitor != "" {
		r.hearing.compare(now, received)
	}
	faulty := r.view.SurveyFaulty(now)
	r.mu.Unlock()

	for _, station := range failed {
		r.tell(ctx, table.addrs[station], TxStatus{})
	}
	switch {
	case faulty:
		return errors.New("the driver's counters freeze, jump or go back")
	case readings.Survey.Known:
		return nil
	}
	return surveyErr
}

// read asks the driver. A figure that cannot be read is unknown until it can; the error is the survey's.
func (p *poller) read() (readings linkstate.Readings, surveyErr error) {
	if p.ifi.Index == 0 {
		return readings, nil
	}
	var settingsErr, stationsErr error
	if now := p.radio.now(); now >= p.settings.expires {
		var fresh settings
		if fresh, settingsErr = p.readSettings(); settingsErr == nil || p.settings.expires == 0 { // the old ones are better than a part
			p.settings = fresh
		}
		p.settings.expires = now + settingsPoll
	}
	s := &p.settings
	readings = linkstate.Readings{
		Wireless: true, Driver: s.profile, Modes: s.modes,
		Queue: p.ifi.Backlog, QueueLimit: s.queueLimit, CoDel: p.ifi.Backlog.Known,
	}
	readings.Stations, stationsErr = p.stack.Stations(p.ifi.Index)
	if err := errors.Join(settingsErr, stationsErr); err != nil {
		p.radio.log.Debug("the driver did not answer", "error", err)
	}
	if s.profile != nil && s.profile.Survey.Retunes {
		return readings, errors.New("asking " + s.profile.Name + " for it would take the radio off its channel")
	}
	if readings.Survey, surveyErr = p.stack.Survey(p.ifi); surveyErr == nil && !readings.Survey.Known {
		surveyErr = errors.New("the driver does not count busy time on this channel")
	}
	return readings, surveyErr
}

func (p *poller) readSettings() (s settings, err error) {
	var rtsErr, limitErr error
	s.rts, rtsErr = p.stack.RTSThreshold(p.ifi.Phy)
	s.queueLimit, limitErr = p.stack.QueueLimit(p.ifi.Phy)
	config, phyErr := p.stack.PHY(p.ifi)
	if config.Format != phy.Legacy {
		s.modes = config.Modes()
	}
	module, driverErr := nl80211.DriverOf(p.ifi.Name)
	if profile, found := driver.Of(module.Name); found {
		s.profile = &profile
	}
	return s, errors.Join(rtsErr, limitErr, phyErr, driverErr)
}

// countReceived returns how many frames the driver has received from stations since the last call.
func (p *poller) countReceived(stations []linkstate.Station) (received uint64) {
	previous := p.received
	p.received = make(map[mac]uint64, len(stations))
	for _, s := range stations {
		if before, listed := previous[s.MAC]; listed && s.Received.Value > before {
			received += s.Received.Value - before
		}
		p.received[s.MAC] = s.Received.Value
	}
	return received
}

// cableSpeed is that of a wired interface in Mb/s, or 0. A tunnel has none, and veth and TAP devices invent theirs.
func cableSpeed(link netlink.Link) float64 {
	switch link.Type() {
	case "device", "dsa", "vlan", "bond", "bridge":
		text, _ := os.ReadFile(filepath.Join("/sys/class/net", link.Attrs().Name, "speed")) // it fails without a carrier
		speed, _ := strconv.Atoi(strings.TrimSpace(string(text)))
		return float64(max(speed, 0))
	}
	return 0
}
