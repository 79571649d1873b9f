package doctor

import (
	"strings"

	"mcrd/internal/driver"
	"mcrd/internal/radio/nl80211"
)

// checkDriver says what the profile of an interface's driver gives and lacks. It asks the radio nothing.
func (e *exam) checkDriver(ifi nl80211.Interface) {
	const check = "driver"
	found, err := nl80211.DriverOf(ifi.Name)
	if err != nil {
		e.add(check, Unknown, "%v", err)
		return
	}
	profile, known := driver.Of(found.Name)
	if !known {
		e.advise(check, ifi.Name+" has the driver "+found.Name+", of which mcrd has no profile, so the daemon goes by what it sees",
			"to see what it gives: mcrd doctor --survey --interface "+ifi.Name)
		return
	}
	// Since Linux 6.2, mac80211 queues for every driver.
	profile.Queues = profile.Queues || ifi.Backlog.Known
	e.describeDriver(ifi.Name, found.Name, profile)
}

func (r *Report) describeDriver(link, module string, p driver.Profile) {
	const check = "driver"
	var gives []string
	var lacks []reading
	for _, reading := range readings(p) {
		if reading.given {
			gives = append(gives, reading.name)
		} else {
			lacks = append(lacks, reading)
		}
	}
	r.add(check, OK, "%s has the driver %s, with the profile %s", link, module, p.Name)
	if len(gives) > 0 {
		r.add(check, OK, "%s gives %s", link, strings.Join(gives, ", "))
	}
	for _, lack := range lacks {
		r.add(check, Note, "%s lacks %s, so %s", link, lack.name, lack.instead)
	}
}

// A reading is something that the daemon wants of a driver, and what it does without it.
type reading struct {
	name    string
	given   bool
	instead string
}

func readings(p driver.Profile) []reading {
	overhears := p.Monitor == driver.AllFrames || p.Monitor == driver.NoControlFrames
	surveys := !p.Survey.Retunes && (p.Survey.Busy || p.Survey.Receiving && p.Survey.Sending)
	load := "load is shown as unknown"
	switch {
	case overhears:
		load = "load comes from the monitor alone"
	case surveys:
		load = "load comes from the survey alone"
	}
	survey := reading{"a survey", surveys, load}
	if p.Survey.Retunes {
		survey.name, survey.instead = "a survey that stays on the channel", "it is never polled, and "+load
	}
	all := []reading{{"others' frames on a monitor", overhears, load}}
	if overhears {
		all = append(all, reading{"control frames", p.Monitor == driver.AllFrames, "the load source nav reads idle, and airtime is used"})
	}
	return append(all, survey, ownAirtime(p), transmitStatus(p),
		reading{"a count of each station's failures", p.Failures == driver.EveryFailure || p.Failures == driver.WithRetries, "breaks wait for probes"},
		reading{"expected throughput", p.Expected, "a link's cost comes from its rate with aggregation, or from its signal until it is used"},
		reading{"mac80211's queues", p.Queues, "its queue is unknown, and mcrd marks no ECN"},
	)
}

func ownAirtime(p driver.Profile) reading {
	return reading{"its own airtime", p.Survey.Sending, "that is estimated from the frames sent to each station"}
}

func transmitStatus(p driver.Profile) reading {
	r := reading{name: "the transmit status of every frame", given: p.Status == driver.EveryFrame}
	switch p.Status {
	case driver.FalseACK:
		r.name, r.instead = "true transmit status unless it is requested", "probes request it (SO_WIFI_STATUS), and no other ACK is a proof of life"
	case driver.NoStatus:
		r.name, r.instead = "transmit status", "breaks are found by unanswered probes"
	default:
		r.instead = "breaks are found by station counters, and by probes that request it (SO_WIFI_STATUS)"
	}
	return r
}
