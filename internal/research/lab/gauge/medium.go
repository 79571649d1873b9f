package gauge

import (
	"encoding/json"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"time"

	"mcrd/internal/linkstate"
)

const (
	timeout = time.Second
	maxSize = 1 << 16
)

// InLab reports whether this process runs on a node of a lab that has gauges.
func InLab() bool {
	_, err := os.Stat(directory)
	return err == nil
}

// Medium is the lab's channel as a daemon's radios take it.
type Medium struct{}

// Amend puts the lab's figures in place of the driver's, if the interface has a gauge.
// A radio in the lab may have a driver too, but its channel and its queue are the medium's.
func (Medium) Amend(iface string, readings *linkstate.Readings) {
	if r, err := read(iface); err == nil {
		r.amend(readings)
	}
}

func read(iface string) (r Reading, err error) {
	conn, err := net.DialTimeout("unix", filepath.Join(directory, iface), timeout)
	if err != nil {
		return r, err
	}
	defer conn.Close()
	if err := conn.SetDeadline(time.Now().Add(timeout)); err != nil {
		return r, err
	}
	err = json.NewDecoder(io.LimitReader(conn, maxSize)).Decode(&r)
	return r, err
}

func (r Reading) amend(driver *linkstate.Readings) {
	driver.Survey = linkstate.Some(linkstate.SurveyTotals{Active: r.Active, Busy: r.Busy})
	driver.Queue, driver.QueueLimit = linkstate.Some(driver.Queue.Value+r.Queue), linkstate.Some(r.QueueCapacity)
	for _, link := range r.Stations {
		i := slices.IndexFunc(driver.Stations, func(s linkstate.Station) bool { return s.MAC == link.MAC })
		if i < 0 {
			i, driver.Stations = len(driver.Stations), append(driver.Stations, linkstate.Station{MAC: link.MAC})
		}
		s := &driver.Stations[i]
		s.Rate, s.Signal = linkstate.Some(link.Rate), linkstate.NonZero(link.Signal)
		s.Sent = linkstate.NonZero(s.Sent.Value) // the rate holds even before the first frame
	}
}
