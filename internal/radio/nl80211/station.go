package nl80211

import (
	"fmt"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/linkstate"
	"mcrd/internal/netlinkx"
)

// Stations lists the peers of an interface.
func (c *Client) Stations(index int) ([]linkstate.Station, error) {
	replies, err := c.execute(unix.NL80211_CMD_GET_STATION, netlink.Dump, byIndex(index))
	if err != nil {
		return nil, fmt.Errorf("nl80211: listing the stations of interface %d: %w", index, err)
	}
	stations := make([]linkstate.Station, 0, len(replies))
	for _, reply := range replies {
		if mac := reply.Get(unix.NL80211_ATTR_MAC); len(mac) == len(linkstate.Station{}.MAC) {
			stations = append(stations, parseStation([6]byte(mac), reply.Get(unix.NL80211_ATTR_STA_INFO)))
		}
	}
	return stations, nil
}

func parseStation(mac [6]byte, info netlinkx.Attrs) linkstate.Station {
	s := linkstate.Station{
		MAC:       mac,
		Signal:    dBm(info, unix.NL80211_STA_INFO_SIGNAL_AVG).Or(dBm(info, unix.NL80211_STA_INFO_SIGNAL)),
		Received:  number(info, unix.NL80211_STA_INFO_RX_PACKETS),
		Sent:      number(info, unix.NL80211_STA_INFO_TX_PACKETS),
		SentBytes: number(info, unix.NL80211_STA_INFO_TX_BYTES64).Or(number(info, unix.NL80211_STA_INFO_TX_BYTES)),
		Failed:    number(info, unix.NL80211_STA_INFO_TX_FAILED),
		Retries:   number(info, unix.NL80211_STA_INFO_TX_RETRIES),
		Expected:  linkstate.NonZero(float64(number(info, unix.NL80211_STA_INFO_EXPECTED_THROUGHPUT).Value) / 1000), // from kb/s
	}
	rate := info.Get(unix.NL80211_STA_INFO_TX_BITRATE)
	if tenths := number(rate, unix.NL80211_RATE_INFO_BITRATE32).Or(number(rate, unix.NL80211_RATE_INFO_BITRATE)); tenths.Value > 0 {
		s.Rate = linkstate.Some(float64(tenths.Value) / 10)
	}
	for _, class := range info.Get(unix.NL80211_STA_INFO_TID_STATS).All() {
		if n := backlog(class, unix.NL80211_TID_STATS_TXQ_STATS); n.Known {
			s.Backlog = linkstate.Some(s.Backlog.Value + n.Value)
		}
	}
	return s
}
