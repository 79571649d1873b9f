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

// SurveyTimes are the running totals of a survey, each as the driver gave it or left it out.
type SurveyTimes struct {
	Active, Busy, Receiving, Sending linkstate.Optional[time.Duration]
}

// Survey returns the totals for the channel that an interface is on. Where the driver does not count
// busy time, that is the time spent receiving and sending. The totals are unknown without either.
//
// Do not ask a driver whose profile says that its survey retunes.
func (c *Client) Survey(ifi Interface) (linkstate.Optional[linkstate.SurveyTotals], error) {
	t, frequency, err := c.survey(ifi)
	if !t.Busy.Known && t.Receiving.Known && t.Sending.Known {
		t.Busy = linkstate.Some(t.Receiving.Value + t.Sending.Value)
	}
	if !t.Active.Known || !t.Busy.Known {
		return linkstate.Optional[linkstate.SurveyTotals]{}, err
	}
	return linkstate.Some(linkstate.SurveyTotals{Frequency: frequency, Active: t.Active.Value, Busy: t.Busy.Value, Sending: t.Sending}), nil
}

// SurveyTimes returns the times from which Survey makes its totals.
func (c *Client) SurveyTimes(ifi Interface) (SurveyTimes, error) {
	times, _, err := c.survey(ifi)
	return times, err
}

// survey picks the entry for the channel in use. That is the one so marked, or else the one for the
// whole radio, which is all that iwlwifi has, or else the one with the interface's frequency.
func (c *Client) survey(ifi Interface) (times SurveyTimes, frequency int, err error) {
	replies, err := c.execute(unix.NL80211_CMD_GET_SURVEY, netlink.Dump, func(e *netlink.AttributeEncoder) {
		byIndex(ifi.Index)(e)
		e.Flag(unix.NL80211_ATTR_SURVEY_RADIO_STATS, true)
	})
	if err != nil && !errors.Is(err, unix.EOPNOTSUPP) {
		return SurveyTimes{}, 0, fmt.Errorf("nl80211: reading the survey of interface %d: %w", ifi.Index, err)
	}
	var found netlinkx.Attrs
	for _, reply := range replies {
		info := reply.Get(unix.NL80211_ATTR_SURVEY_INFO)
		switch channel := number(info, unix.NL80211_SURVEY_INFO_FREQUENCY); {
		case channel.Known && info.Get(unix.NL80211_SURVEY_INFO_IN_USE) != nil:
			return parseSurvey(info), int(channel.Value), nil
		case !channel.Known, found == nil && int(channel.Value) == ifi.Frequency:
			found = info
		}
	}
	return parseSurvey(found), ifi.Frequency, nil
}

func parseSurvey(info netlinkx.Attrs) SurveyTimes {
	return SurveyTimes{
		Active:    milliseconds(info, unix.NL80211_SURVEY_INFO_TIME),
		Busy:      milliseconds(info, unix.NL80211_SURVEY_INFO_TIME_BUSY),
		Receiving: milliseconds(info, unix.NL80211_SURVEY_INFO_TIME_RX),
		Sending:   milliseconds(info, unix.NL80211_SURVEY_INFO_TIME_TX),
	}
}
