package gauge

import (
	"encoding/json"
	"net"
	"os"
	"path/filepath"
	"time"
)

const directory = "/run/mcrd-lab"

// A Reading is a radio's state at one moment.
type Reading struct {
	// Queue counts the packets that wait behind the one being sent.
	Queue         int `json:"queue"`
	QueueCapacity int `json:"queue_capacity"`
	// Active is the time since the start, and Busy the part in which the radio sent or sensed energy.
	Active time.Duration `json:"active_ns"`
	Busy   time.Duration `json:"busy_ns"`
	// Stations lists the radios within range.
	Stations []Station `json:"stations"`
}

// A Station is the link to another radio.
type Station struct {
	MAC [6]byte `json:"mac"`
	// Rate is that at which data would now be sent, in Mb/s, and Signal is in dBm, or 0 if unknown.
	Rate   float64 `json:"rate"`
	Signal int     `json:"signal"`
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
func Serve(listener net.Listener, read func() Reading) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		// The answer fits the socket's buffer, and an asker that has gone needs none.
		_ = json.NewEncoder(conn).Encode(read())
		_ = conn.Close()
	}
}
