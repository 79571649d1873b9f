package survey

import (
	"fmt"
	"time"

	"mcrd/internal/driver"
	"mcrd/internal/linkstate"
)

const (
	// enough is how many occasions a driver must let pass before it is said to lack something.
	enough = 10
	// enoughForTime is as many frames as surely take a millisecond, the unit of a survey.
	enoughForTime = 100
)

// A monitoring says whether a monitor was read.
type monitoring uint8

const (
	monitored monitoring = iota
	monitorRefused
	monitorOff
)

// evidence is all that was seen of one radio.
type evidence struct {
	ibss, mesh bool // the modes that the radio offers
	queues     bool // the interface has TXQ statistics
	monitor    monitoring
	frames     frames
	stations   stations
	times      channelTimes
	// requested counts the frames sent with SO_WIFI_STATUS, and answered those whose status came.
	requested, answered uint64
}

// A finding is an answer and its grounds.
type finding struct {
	answer Answer
	detail string
}

// An item is a row in the making.
type item struct {
	name    string
	seen    finding
	profile Answer
}

// judge sets the evidence beside a profile.
func (e *evidence) judge(profile linkstate.Optional[driver.Profile]) (rows []Row, differences int) {
	p := profile.Value
	for _, group := range []struct {
		name  string
		items []item
	}{
		{"modes", []item{{"IBSS", listed(e.ibss), Yes}, {"mesh", listed(e.mesh), has(p.Mesh)}}},
		{"monitor", e.monitorItems(p)},
		{"transmit status", e.statusItems(p)},
		{"stations", e.stationItems(p)},
		{"survey", e.surveyItems(p.Survey)},
		{"queues", []item{{"TXQ statistics", listed(e.queues || e.stations.backlog), has(p.Queues)}}},
	} {
		for _, i := range group.items {
			row := Row{Group: group.name, Item: i.name, Seen: i.seen.answer, Detail: i.seen.detail}
			if profile.Known && i.profile != "" {
				row.Profile, row.Differs = i.profile, row.Seen != NotSeen && row.Seen != i.profile
			}
			if row.Differs {
				differences++
			}
			rows = append(rows, row)
		}
	}
	return rows, differences
}

func has(given bool) Answer {
	if given {
		return Yes
	}
	return Lacks
}

// listed judges what a driver declares, which takes no traffic.
func listed(given bool) finding { return finding{answer: has(given)} }

// counted judges something that came so many times, on so many occasions when it should have.
// The occasions are named in the plural.
func counted(times, occasions uint64, named string) finding {
	switch {
	case times > 0:
		return finding{Yes, fmt.Sprintf("frames: %d", times)}
	case occasions >= enough:
		return finding{Lacks, fmt.Sprintf("none for %d %s", occasions, named)}
	}
	return finding{NotSeen, "too few " + named}
}

// unicasts is how many frames are known to have been sent to stations.
func (e *evidence) unicasts() uint64 { return max(e.stations.sent.rise, e.frames.reported, e.answered) }

// throughMonitor overrules the findings that need a monitor, if there was none.
func (e *evidence) throughMonitor(items ...item) []item {
	for i := range items {
		switch e.monitor {
		case monitorRefused:
			items[i].seen = finding{NotSeen, "no monitor"}
		case monitorOff:
			items[i].seen = finding{NotSeen, "the monitor is turned off"}
		case monitored:
		}
	}
	return items
}

func (e *evidence) monitorItems(p driver.Profile) []item {
	f, present := &e.frames, p.Monitor != driver.NoMonitor
	stamps := map[driver.Stamps]Answer{driver.EachSubframe: Each, driver.Shared: Shared, driver.LastSubframe: Last}[p.Stamps]
	items := e.throughMonitor(
		item{"frames", counted(f.received, e.stations.received.rise, "frames from stations"), has(present)},
		// Nothing but the monitor could tell that others had traffic.
		item{"others' frames", counted(f.overheard, 0, "unicasts between other stations"), has(present && p.Monitor != driver.OwnTraffic)},
		// Many radios keep the ACKs of their own frames to themselves.
		item{"control frames", counted(f.control, f.overheard, "unicasts between other stations"), has(p.Monitor == driver.AllFrames)},
		item{"TSFT", counted(f.stamped, f.received, "frames"), has(present)},
		item{"TSFT of subframes", f.stamping(), stamps},
		item{"A-MPDU field", counted(f.numbered, f.stamps.shared, "subframes that share a stamp"), has(p.NumbersAggregates)},
	)
	if e.monitor == monitorRefused {
		items[0].seen = finding{Lacks, "the driver refused a monitor"}
	}
	return items
}

func (c *frames) stamping() finding {
	s := c.stamps
	detail := fmt.Sprintf("each %d, shared %d, last %d", s.each, s.shared, s.last)
	switch most := max(s.each, s.shared, s.last); {
	case most < enough:
		return finding{NotSeen, "too few stamped subframes"}
	case most == s.shared:
		return finding{Shared, detail}
	case most == s.last:
		return finding{Last, detail}
	}
	return finding{Each, detail}
}

func (e *evidence) statusItems(p driver.Profile) []item {
	f, reports := &e.frames, p.Status != driver.NoStatus
	every := e.everyFrame()
	// A monitor that shows a sample may miss every frame that was repeated or lost.
	var retries, failures uint64
	if every.answer == Yes {
		retries, failures = e.stations.retries.rise, e.stations.failed.rise
	}
	// A frame that never left, as to a station that is no peer yet, has no status.
	requests := min(e.requested, e.unicasts())
	return append(e.throughMonitor(
		item{"on the monitor", counted(f.reported, requests, "requests"), has(reports)},
		item{"of every frame", every, has(p.Status == driver.EveryFrame || p.Status == driver.FalseACK)},
		item{"rate", counted(f.withRate, f.reported, "reported frames"), has(p.StatusRate)},
		item{"retries", counted(f.retried, retries, "retries that stations count"), has(p.StatusRetries)},
		item{"failures", counted(f.failed, failures, "failures that stations count"), has(reports)},
	), item{"SO_WIFI_STATUS", counted(e.answered, requests, "requests"), has(reports)})
}

// everyFrame judges whether the monitor shows transmit status unasked. The margin is for the frames
// that stations count and that are not data, or are still queued.
func (e *evidence) everyFrame() finding {
	reported, sent := e.frames.reported, e.stations.sent.rise
	detail := fmt.Sprintf("%d of %d", reported, sent)
	switch {
	case sent < enough:
		return finding{NotSeen, "too few unicasts"}
	case 4*reported >= 3*sent:
		return finding{Yes, detail}
	case e.frames.dropped > 0:
		return finding{NotSeen, detail + ", but the kernel dropped frames"}
	}
	return finding{Lacks, detail}
}

func (e *evidence) stationItems(p driver.Profile) []item {
	s, f := &e.stations, &e.frames
	// Until a link is used, rate control may have nothing to say of it.
	ofUsedLink := func(given bool) finding {
		if !given && e.unicasts() < enough {
			return finding{NotSeen, "too few unicasts"}
		}
		return listed(given)
	}
	items := []item{
		{"received", moving(s.received, 0), ""},
		{"sent", moving(s.sent, e.unicasts()), ""},
		{"sent bytes", moving(s.sentBytes, e.unicasts()), ""},
		{"failed", moving(s.failed, f.failed), Yes},
		{"retries", moving(s.retries, f.retried), has(p.Retries)},
		{"signal", listed(s.signal), ""},
		{"rate", ofUsedLink(s.rate), ""},
		{"expected throughput", ofUsedLink(s.expected), has(p.Expected)},
	}
	if s.most == 0 {
		for i := range items {
			items[i].seen = finding{NotSeen, "no stations"}
		}
	}
	return items
}

// moving judges a counter that had so many occasions to rise. That it is there proves nothing,
// since mac80211 gives a zero for what the driver does not count.
func moving(c counter[uint64], occasions uint64) finding {
	switch {
	case !c.present:
		return finding{Lacks, "absent"}
	case c.rise > 0:
		return finding{Yes, fmt.Sprintf("rose by %d", c.rise)}
	case occasions >= enough:
		return finding{Lacks, fmt.Sprintf("present, but stood still for %d frames", occasions)}
	case c.nonZero:
		return finding{Yes, "counted before the survey"}
	}
	return finding{NotSeen, "present, and zero"}
}

func (e *evidence) surveyItems(p driver.Survey) []item {
	t, received := &e.times, max(e.frames.received, e.stations.received.rise)
	return []item{
		{"time", t.clock(), has(p.Busy || p.Receiving || p.Sending)},
		{"busy", t.part(t.busy, received), has(p.Busy)},
		{"rx", t.part(t.receiving, received), has(p.Receiving)},
		{"tx", t.part(t.sending, e.unicasts()), has(p.Sending)},
	}
}

// unusable says why a time cannot be judged by its rise, if that is so.
func (c *channelTimes) unusable(field counter[time.Duration]) (why finding, unusable bool) {
	switch {
	case !c.asked:
		return finding{NotSeen, "not asked for, since that would retune the radio"}, true
	case !field.present:
		return finding{Lacks, "absent"}, true
	case field.wentBack:
		return finding{Implausible, "went back"}, true
	case c.active.present && c.span < time.Second:
		return finding{NotSeen, "too short a time"}, true
	}
	return finding{}, false
}

// clock judges the time on the channel, which should keep roughly to the host's.
func (c *channelTimes) clock() finding {
	if why, unusable := c.unusable(c.active); unusable {
		return why
	}
	detail := fmt.Sprintf("%d ms in %d ms", c.active.rise.Milliseconds(), c.span.Milliseconds())
	if (c.active.rise - c.span).Abs() > c.span/2 {
		return finding{Implausible, detail}
	}
	return finding{Yes, detail}
}

// part judges a part of the time on the channel, which so many frames should have added to.
func (c *channelTimes) part(field counter[time.Duration], frames uint64) finding {
	if why, unusable := c.unusable(field); unusable {
		return why
	}
	detail := fmt.Sprintf("%d ms of %d ms", field.rise.Milliseconds(), c.active.rise.Milliseconds())
	switch {
	case field.rise > c.active.rise+c.active.rise/20: // the two are not read at one instant
		return finding{Implausible, detail}
	case field.rise > 0:
		return finding{Yes, detail}
	case frames >= enoughForTime:
		return finding{Implausible, fmt.Sprintf("stood still for %d frames", frames)}
	}
	return finding{NotSeen, "present, but too few frames to move it"}
}
