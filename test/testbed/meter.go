package testbed

import (
	"encoding/json"
	"fmt"
	"strings"

	"mcrd/test/testenv"
)

// A Volume is an amount of traffic. Its bytes are those after the Ethernet header.
type Volume struct{ Frames, Bytes int }

// Sent is the traffic of one kind. Multicast counts as broadcast.
type Sent struct{ Broadcast, Unicast Volume }

// Traffic is what all nodes have sent. A frame counts once, before any loss, and however many hear it.
type Traffic struct {
	Routing    Sent // UDP to the port of AODV or of Babel
	Resolution Sent // ARP, and IPv6 neighbour solicitations and advertisements
	Echo       Sent // pings and their answers, at each hop
	Other      Sent
}

// Total adds broadcast and unicast.
func (s Sent) Total() Volume {
	return Volume{s.Broadcast.Frames + s.Unicast.Frames, s.Broadcast.Bytes + s.Unicast.Bytes}
}

// A Meter counts the frames that enter the air.
type Meter struct{ mesh *Mesh }

// Meter starts counting. A mesh has one meter, so a second call sets it back to zero.
func (m *Mesh) Meter() *Meter {
	m.t.Helper()
	var script strings.Builder
	fmt.Fprintln(&script, "add table bridge sent; delete table bridge sent; table bridge sent {")
	for kind := range kinds(new(Traffic)) {
		fmt.Fprintf(&script, `counter %[1]s_broadcast {}
			counter %[1]s_unicast {}
			chain %[1]s {
				%[2]s counter name %[1]s_broadcast accept
				counter name %[1]s_unicast accept
			}
			`, kind, groupFrames)
	}
	fmt.Fprintln(&script, `chain classify {
			type filter hook prerouting priority filter;
			udp dport { 654, 6696 } goto routing
			ether type arp goto resolution
			icmpv6 type { nd-neighbor-solicit, nd-neighbor-advert } goto resolution
			icmp type { echo-request, echo-reply } goto echoes
			icmpv6 type { echo-request, echo-reply } goto echoes
			goto other
		}
	}`)
	m.nft(script.String())
	return &Meter{m}
}

// kinds gives the fields by the names of their chains.
func kinds(t *Traffic) map[string]*Sent {
	return map[string]*Sent{"routing": &t.Routing, "resolution": &t.Resolution, "echoes": &t.Echo, "other": &t.Other}
}

// Read returns what has been sent since the last reading, or else since the meter started.
func (m *Meter) Read() (traffic Traffic) {
	t := m.mesh.t
	t.Helper()
	var listing struct {
		Objects []struct {
			Counter struct {
				Name           string
				Packets, Bytes int
			}
		} `json:"nftables"`
	}
	testenv.Must(t, json.Unmarshal([]byte(m.mesh.air.Run(t, "nft", "--json", "reset counters table bridge sent")), &listing))
	counted := map[string]Volume{}
	for _, object := range listing.Objects {
		counted[object.Counter.Name] = Volume{object.Counter.Packets, object.Counter.Bytes}
	}
	for kind, sent := range kinds(&traffic) {
		*sent = Sent{counted[kind+"_broadcast"], counted[kind+"_unicast"]}
	}
	return traffic
}
