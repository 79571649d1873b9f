package gauge

import (
	"encoding/json"
	"net"
	"os"
	"path/filepath"
	"time"

	"mcrd/internal/linkstate"
)

const directory = "/run/mcrd-lab"

// A Reading is a radio's state at one moment.
type Reading struct {
	// Queue counts the packets that wait behind those being sent.
	Queue         int `json:"queue"`
	QueueCapacity int `json:"queue_capacity"`
	// Active is the time since the start, and Busy the part in which the radio sent or sensed energy.
	Active   time.Duration `json:"active_ns"`
	Busy     time.Duration `json:"busy_ns"`
	Stations []Station     `json:"stations"`
	// Whole is for mcrd. The fields above sum it up for other programs, with 0 for what is unknown.
	Whole linkstate.Readings `json:"mcrd"`
}

// A Station is the link to another radio.
type Station struct {
	MAC [6]byte `json:"mac"`
	// Rate is that at which data would now be sent, in Mb/s, and Signal is in dBm.
	Rate   float64 `json:"rate"`
	Signal int     `json:"signal"`
}

func newReading(whole linkstate.Readings) Reading {
	survey := whole.Survey.Value
	r := Reading{Queue: whole.Queue.Value, QueueCapacity: whole.QueueLimit.Value, Active: survey.Active, Busy: survey.Busy, Whole: whole}
	for _, s := range whole.Stations {
		r.Queue, r.Stations = r.Queue+s.Backlog.Value, append(r.Stations, Station{s.MAC, s.Rate.Value, s.Signal.Value})
	}
	return r
}

// Listen opens the socket of an interface.
func Listen(iface string) (net.Listener, error) {
	if err := os.MkdirAll(directory, 0o755); err != nil {
		return nil, err
	}
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: filepath.Join(directory, iface)})
	if err != nil {
		return nil, err
	}
	listener.SetUnlinkOnClose(false) // the closing thread may see another /run
	return listener, nil
}

// Serve answers until the listener is closed.
func Serve(listener net.Listener, read func() linkstate.Readings) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		// The answer fits the socket's buffer, and an asker that has gone needs none.
		_ = json.NewEncoder(conn).Encode(newReading(read()))
		_ = conn.Close()
	}
}
