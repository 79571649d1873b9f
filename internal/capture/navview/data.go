package navview

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"time"

	"mcrd/internal/capture"
	"mcrd/pkg/nav"
)

type totalsJSON struct {
	Frames        uint64 `json:"frames"`
	RTS           uint64 `json:"rts"`
	CTS           uint64 `json:"cts"`
	NAVMicros     int64  `json:"nav_us"`
	AirtimeMicros int64  `json:"airtime_us"`
	Damaged       uint64 `json:"damaged"`
}

type pointJSON struct {
	Time    float64 `json:"time_s"`
	NAV     float64 `json:"nav"`
	Airtime float64 `json:"airtime"`
}

type channelJSON struct {
	Frequency int     `json:"mhz"`
	Busy      float64 `json:"busy"`
	Listened  float64 `json:"listened_s"`
}

type radioJSON struct {
	Interface int    `json:"interface"`
	Name      string `json:"name"`
	Link      string `json:"link"`
	totalsJSON
	Unreadable uint64        `json:"unreadable"`
	Unrated    uint64        `json:"unrated"`
	Start      string        `json:"start,omitempty"`
	Span       float64       `json:"span_s"`
	Interval   float64       `json:"interval_s"`
	Series     []pointJSON   `json:"series"`
	Channels   []channelJSON `json:"channels"`
}

func newTotalsJSON(t nav.Totals) totalsJSON {
	return totalsJSON{t.Frames, t.RTS, t.CTS, t.NAV.Microseconds(), t.Airtime.Microseconds(), t.Damaged}
}

func newPointJSON(at time.Duration, load nav.Load) pointJSON {
	return pointJSON{seconds(at), round(load.NAV), round(load.Airtime)}
}

func newChannelsJSON(channels []capture.Channel) []channelJSON {
	list := make([]channelJSON, len(channels))
	for i, c := range channels {
		list[i] = channelJSON{c.Frequency, round(c.Busy()), seconds(c.Listened)}
	}
	return list
}

func round(share float64) float64 { return math.Round(share*1e4) / 1e4 }

// seconds divides once, so that a round time prints as one.
func seconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1e6 }

// JSON writes a capture's totals and channels, and each radio's totals and series, as one line.
func JSON(w io.Writer, result *capture.Result) error {
	radios := make([]radioJSON, len(result.Radios))
	for i := range radios {
		r := &result.Radios[i]
		radios[i] = radioJSON{
			Interface: r.Index, Name: r.Name, Link: capture.LinkName(r.Link),
			totalsJSON: newTotalsJSON(r.Totals), Unreadable: r.Unreadable, Unrated: r.Unrated, Channels: newChannelsJSON(r.Channels),
			Span: seconds(r.Span), Interval: seconds(r.Interval), Series: make([]pointJSON, len(r.Series)),
		}
		if !r.Start.IsZero() {
			radios[i].Start = r.Start.Format(time.RFC3339Nano)
		}
		for j, p := range r.Series {
			radios[i].Series[j] = newPointJSON(p.Start, p.Load)
		}
	}
	return json.NewEncoder(w).Encode(struct {
		totalsJSON
		Skipped  uint64        `json:"skipped"`
		Channels []channelJSON `json:"channels"`
		Radios   []radioJSON   `json:"radios"`
	}{newTotalsJSON(result.Totals()), result.Skipped, newChannelsJSON(result.Channels()), radios})
}

const csvHeader = "radio,time_s,nav,airtime\n"

func csvRow(radio int, at time.Duration, load nav.Load) string {
	return fmt.Sprintf("%d,%.3f,%.4f,%.4f\n", radio, seconds(at), load.NAV, load.Airtime)
}

// CSV writes a row for each point of each radio's series.
func CSV(w io.Writer, result *capture.Result) error {
	out := bufio.NewWriter(w)
	fmt.Fprint(out, csvHeader)
	for i := range result.Radios {
		for _, p := range result.Radios[i].Series {
			fmt.Fprint(out, csvRow(i, p.Start, p.Load))
		}
	}
	return out.Flush()
}
