package wifi

import (
	"errors"
	"fmt"

	"github.com/vishvananda/netlink"

	"mcrd/internal/radio/nl80211"
	"mcrd/internal/research/lab"
	"mcrd/internal/research/lab/hwsim"
	"mcrd/internal/research/lab/sandbox"
	"mcrd/internal/research/medium/airframe"
	"mcrd/internal/research/medium/dcf"
)

const (
	dataInterface = "wlan0"
	// beaconInterval, in units of 1024 µs, is Linux's default for a mesh. An IBSS gets it too,
	// which keeps the load close to that of the simulator, where there are no beacons.
	beaconInterval = 1000
)

// A Backend gives each node a hwsim radio. It makes no monitor: the daemon makes its own.
type Backend struct {
	// Mode is nl80211.AdHoc or nl80211.MeshPoint.
	Mode nl80211.Mode
	// Config is that of the medium.
	Config dcf.Config
}

// Attach implements lab.Backend.
func (b Backend) Attach(node int, box *sandbox.Box, send func(*lab.Packet)) (lab.Radio, error) {
	return sandbox.Open(box, func() (lab.Radio, error) {
		device, err := hwsim.New(airframe.Frequency(b.Config.Standard))
		if err != nil {
			return nil, err
		}
		if err := b.join(device, node); err != nil {
			return nil, errors.Join(err, device.Close())
		}
		r := &radio{device: device, chains: map[uint64]hwsim.Chain{}}
		if b.Config.Standard.Aggregates() {
			r.modes = b.Config.Modes()
		}
		r.workers.Go(func() { r.read(b.Mode == nl80211.MeshPoint, send) })
		return r, nil
	})
}

// join does what an operator would with iw and ip.
func (b Backend) join(device *hwsim.Radio, node int) error {
	wifi, err := nl80211.Dial()
	if err != nil {
		return err
	}
	defer wifi.Close()
	phy, err := wifi.FindPhy(device.Name())
	if err != nil {
		return err
	}
	// The driver ignores the threshold and the medium applies it, but programs read it here.
	if b.Config.RTSThreshold != dcf.RTSOff {
		if err := wifi.SetRTSThreshold(phy, b.Config.RTSThreshold); err != nil {
			return err
		}
	}
	if err := wifi.AddInterface(phy, dataInterface, b.Mode); err != nil {
		return err
	}
	index, err := bringUp(dcf.Address(node))
	if err != nil {
		return fmt.Errorf("bringing %s up: %w", dataInterface, err)
	}
	return wifi.Join(index, nl80211.Network{
		Mode: b.Mode, Name: "mcrd", BSSID: [6]byte{2, 'm', 'c', 'r', 'd', 0},
		Frequency: airframe.Frequency(b.Config.Standard), BeaconInterval: beaconInterval, Width: nl80211.Width(b.Config.PHY().Width),
	})
}

func bringUp(mac [6]byte) (index int, err error) {
	link, err := netlink.LinkByName(dataInterface)
	if err != nil {
		return 0, err
	}
	if err := netlink.LinkSetHardwareAddr(link, mac[:]); err != nil {
		return 0, err
	}
	return link.Attrs().Index, netlink.LinkSetUp(link)
}
