package capture

import (
	"fmt"
	"slices"
	"strings"

	"mcrd/pkg/nav"
)

// LinkName names a link type for a person.
func LinkName(link nav.LinkType) string {
	name, ok := map[nav.LinkType]string{
		nav.Bare: "bare 802.11", nav.Prism: "Prism", nav.Radiotap: "radiotap", nav.AVS: "AVS", nav.PPI: "PPI",
		0: "BSD loopback", 1: "Ethernet", 9: "PPP", 101: "raw IP", 113: "Linux cooked", 195: "802.15.4",
		201: "Bluetooth", 228: "raw IPv4", 229: "raw IPv6", 253: "netlink", 276: "Linux cooked v2",
	}[link]
	if !ok {
		return "unknown"
	}
	return name
}

const monitorAdvice = "capture on an interface in monitor mode, for example: " +
	"iw dev wlan0 interface add mon0 type monitor && ip link set mon0 up && tcpdump -i mon0 -w FILE"

// notWiFi is the error for a capture that has packets from these interfaces only.
func notWiFi(interfaces []*Interface) error {
	const maxNamed = 4
	var names []string
	for _, iface := range interfaces {
		name := fmt.Sprintf("%s (%d)", LinkName(iface.Link), iface.Link)
		if len(names) < maxNamed && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return fmt.Errorf("%w: the link type is %s; %s", ErrNotWiFi, strings.Join(names, " and "), monitorAdvice)
}
