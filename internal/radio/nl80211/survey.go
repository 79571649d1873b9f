package nl80211

import (
	"errors"
	"fmt"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// A Survey holds a radio's running totals for one channel, as the driver gave them. They are not
// checked: drivers let them jump, freeze and go back.
type Survey struct {
	// Frequency is in MHz.
	Frequency int
	// Active is the time spent on the channel, and Busy the part of it in which it was taken.
	Active, Busy time.Duration
}

// Survey returns the totals for the channel that an interface is on. They are unknown if the
// driver does not keep both.
func (c *Client) Survey(ifi Interface) (Optional[Survey], error) {
	replies, err := c.execute(unix.NL80211_CMD_GET_SURVEY, netlink.Dump, byIndex(ifi.Index))
	if err != nil && !errors.Is(err, unix.EOPNOTSUPP) {
		return Optional[Survey]{}, fmt.Errorf("nl80211: reading the survey of interface %d: %w", ifi.Index, err)
	}
	var found Optional[Survey]
	for _, reply := range replies {
		info := reply.get(unix.NL80211_ATTR_SURVEY_INFO)
		s := parseSurvey(info)
		if info.get(unix.NL80211_SURVEY_INFO_IN_USE) != nil {
			return s, nil
		}
		// Not every driver marks the channel in use.
		if s.Known && s.Value.Frequency == ifi.Frequency {
			found = s
		}
	}
	return found, nil
}

func parseSurvey(info attributes) Optional[Survey] {
	active, busy := info.number(unix.NL80211_SURVEY_INFO_TIME), info.number(unix.NL80211_SURVEY_INFO_TIME_BUSY)
	if !active.Known || !busy.Known {
		return Optional[Survey]{}
	}
	return Some(Survey{
		Frequency: int(info.number(unix.NL80211_SURVEY_INFO_FREQUENCY).Value),
		Active:    time.Duration(active.Value) * time.Millisecond,
		Busy:      time.Duration(busy.Value) * time.Millisecond,
	})
}
