package monitortest

import (
	"os"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// TAP makes a device of the given hardware type (an ARPHRD value) in the calling thread's network
// namespace, and brings it up. A frame written to the file is captured on the device. Closing the
// file removes the device, as does the end of the test.
func TAP(t testing.TB, name string, hardware int) *os.File {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Errorf("making %s: %v", name, err)
		}
	}
	tap, err := os.OpenFile("/dev/net/tun", os.O_WRONLY, 0)
	must(err)
	t.Cleanup(func() { _ = tap.Close() })
	request, err := unix.NewIfreq(name)
	must(err)
	request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI)
	must(unix.IoctlIfreq(int(tap.Fd()), unix.TUNSETIFF, request))
	must(unix.IoctlSetInt(int(tap.Fd()), unix.TUNSETLINK, hardware))
	// Were it there, IPv6 would send frames of its own on the device.
	if err := os.WriteFile("/proc/sys/net/ipv6/conf/"+name+"/disable_ipv6", []byte("1"), 0); !os.IsNotExist(err) {
		must(err)
	}
	must(netlink.LinkSetUp(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: name}}))
	return tap
}
