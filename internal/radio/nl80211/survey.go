package nl80211

import (
	"errors"
	"fmt"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/linkstate"
	"mcrd/internal/netlinkx"
)

// Survey returns the totals for the channel that an interface is on. They are unknown if the
// driver does not keep both.
func (c *Client) Survey(ifi Interface) (linkstate.Optional[linkstate.SurveyTotals], error) {
	replies, err := c.execute(unix.NL80211_CMD_GET_SURVEY, netlink.Dump, byIndex(ifi.Index))
	if err != nil && !errors.Is(err, unix.EOPNOTSUPP) {
		return linkstate.Optional[linkstate.SurveyTotals]{}, fmt.Errorf("nl80211: reading the survey of interface %d: %w", ifi.Index, err)
	}
	var found linkstate.Optional[linkstate.SurveyTotals]
	for _, reply := range replies {
		info := reply.Get(unix.NL80211_ATTR_SURVEY_INFO)
		s := parseSurvey(info)
		if info.Get(unix.NL80211_SURVEY_INFO_IN_USE) != nil {
			return s, nil
		}
		// Not every driver marks the channel in use.
		if s.Known && s.Value.Frequency == ifi.Frequency {
			found = s
		}
	}
	return found, nil
}

func parseSurvey(info netlinkx.Attrs) linkstate.Optional[linkstate.SurveyTotals] {
	active, busy := number(info, unix.NL80211_SURVEY_INFO_TIME), number(info, unix.NL80211_SURVEY_INFO_TIME_BUSY)
	if !active.Known || !busy.Known {
		return linkstate.Optional[linkstate.SurveyTotals]{}
	}
	return linkstate.Some(linkstate.SurveyTotals{
		Frequency: int(number(info, unix.NL80211_SURVEY_INFO_FREQUENCY).Value),
		Active:    time.Duration(active.Value) * time.Millisecond,
		Busy:      time.Duration(busy.Value) * time.Millisecond,
	})
}
