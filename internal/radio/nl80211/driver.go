package nl80211

import (
	"fmt"

	"golang.org/x/sys/unix"
)

// A Driver is what ethtool -i shows of an interface.
type Driver struct {
	// Name is what driver.Of takes. Under mac80211 it is the name of the driver that is bound to
	// the radio's device, such as ath10k_pci.
	Name string
	// Firmware is the firmware's version, and "N/A" or empty if the driver gives none.
	Firmware string
}

// DriverOf returns the driver of the named interface in the caller's network namespace.
// It needs no privilege, and does not touch the radio.
func DriverOf(name string) (Driver, error) {
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return Driver{}, fmt.Errorf("asking for the driver of %s: %w", name, err)
	}
	defer unix.Close(socket) //nolint:errcheck // Nothing was written.
	info, err := unix.IoctlGetEthtoolDrvinfo(socket, name)
	if err != nil {
		return Driver{}, fmt.Errorf("asking for the driver of %s: %w", name, err)
	}
	return Driver{Name: unix.ByteSliceToString(info.Driver[:]), Firmware: unix.ByteSliceToString(info.Fw_version[:])}, nil
}
