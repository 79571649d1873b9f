package survey

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/vishvananda/netlink"

	"mcrd/internal/radio"
	"mcrd/internal/radio/monitor"
	"mcrd/pkg/nav"
)

// openMonitor takes a name as radio.Options does. It is no error if the driver refuses a monitor.
func (w *watcher) openMonitor(name string) (err error) {
	switch name {
	case radio.MonitorNone:
		w.monitor = monitorOff
		return nil
	case radio.MonitorAuto:
	default:
		w.conn, err = monitor.Open(name)
		return err
	}
	// A monitor of its own has known flags, and stays if a daemon stops.
	if w.conn, err = w.makeMonitor(); err == nil {
		return nil
	}
	siblings, listErr := w.wifi.Interfaces(w.ifi.Phy)
	if _, w.conn = radio.BorrowMonitor(siblings); w.conn != nil {
		return nil
	}
	if errors.Is(err, os.ErrPermission) {
		return err
	}
	w.monitor = monitorRefused
	return listErr
}

func (w *watcher) makeMonitor() (*monitor.Conn, error) {
	name := fmt.Sprint("mcrdsurvey", w.ifi.Phy)
	if err := w.wifi.AddMonitor(w.ifi.Phy, name); err != nil {
		return nil, err
	}
	link, err := netlink.LinkByName(name)
	if err != nil {
		return nil, err
	}
	w.madeMonitor = link.Attrs().Index
	if err := netlink.LinkSetUp(link); err != nil {
		return nil, err
	}
	return monitor.Open(name)
}

// closeMonitor removes the one that was made. The kernel would too, but only some time after the process ends.
func (w *watcher) closeMonitor() (err error) {
	if w.conn != nil {
		err = w.conn.Close()
	}
	if w.madeMonitor != 0 {
		err = errors.Join(err, w.wifi.Remove(w.madeMonitor))
	}
	return err
}

// listen counts the monitor's frames until a time, or only waits if there is no monitor.
func (w *watcher) listen(until time.Time) error {
	if w.conn == nil {
		time.Sleep(time.Until(until))
		return nil
	}
	err := w.conn.SetReadDeadline(until)
	for err == nil {
		var packets []monitor.Packet
		packets, err = w.conn.Read()
		for _, p := range packets {
			var frame nav.Frame
			_ = frame.Decode(w.conn.LinkType(), p.Data, p.Length) // an unreadable frame counts as damaged
			w.frames.observe(&frame)
		}
	}
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		return err
	}
	dropped, err := w.conn.Dropped()
	w.frames.dropped += uint64(dropped)
	return err
}
