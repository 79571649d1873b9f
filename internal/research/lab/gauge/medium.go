package gauge

import (
	"encoding/json"
	"io"
	"net"
	"os"
	"path/filepath"
	"time"

	"mcrd/internal/linkstate"
)

const (
	timeout = time.Second
	maxSize = 1 << 20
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
		r.Whole.Queue.Value += readings.Queue.Value
		*readings = r.Whole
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
