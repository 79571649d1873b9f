package exporter

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"mcrd/internal/control"
)

// maxNeighbours is how many neighbours get series of their own. The only other label that comes from
// the network names a family's one gateway, so no sender can make a page grow further.
const maxNeighbours = 64

// render returns the metrics of a status.
func render(s control.Status) []byte {
	var p page
	p.addNode(s)
	p.addInterfaces(s)
	p.addRadios(s.Interfaces)
	p.addUplinks(s.Uplinks)
	p.addGateways(s.Gateways)
	p.addNeighbours(s)
	p.addCounters(s.Counters)
	return p.bytes()
}

func (p *page) addNode(s control.Status) {
	address := ""
	if s.Address != nil {
		address = s.Address.String()
	}
	p.gauge("info", "The node's address, preset and path metric.").
		set(1, label{"address", address}, label{"metric", s.Settings["metric"]}, label{"protocol", s.Protocol})
	p.gauge("uptime_seconds", "Time since the daemon started.").set(s.Uptime)
	p.gauge("routing", "Whether the node has an address in the mesh.").setBool(s.Address != nil)
	p.gauge("address_conflict", "Whether another node has used this node's address in the last 10 minutes.").setBool(len(s.Conflicts) > 0)
	p.gauge("keys", "Authentication keys in use. With none, messages are not authenticated.").set(float64(len(s.Keys)))

	longest := 0
	for _, r := range s.Routes {
		longest = max(longest, r.Hops)
	}
	p.gauge("longest_route_hops", "Hops of the longest valid route.").set(float64(longest))

	lack := p.gauge("lack", "Something that the daemon does without; mcrd status says why.")
	for _, l := range s.Lacks {
		lack.set(1, label{"what", l.What})
	}
	for _, i := range s.Interfaces {
		for _, l := range i.Lacks {
			lack.set(1, label{"interface", i.Name}, label{"what", l.What})
		}
	}
}

func (p *page) addInterfaces(s control.Status) {
	routesOn, neighboursOn := map[string]float64{}, map[string]float64{}
	for _, r := range s.Routes {
		routesOn[r.Interface]++
	}
	for _, n := range s.Neighbours {
		neighboursOn[n.Interface]++
	}
	up := p.gauge("interface_up", "Whether the interface is present and up.")
	cost := p.gauge("interface_cost", "How many hops one over the interface counts as.")
	backup := p.gauge("interface_backup", "Whether the interface is used only when no other path is left.")
	routes := p.gauge("routes", "Valid routes through the interface.")
	neighbours := p.gauge("neighbours", "Neighbours heard lately on the interface.")
	queue := p.gauge("queue_packets", "Packets that wait for the air.")
	marking := p.gauge("ecn_mark_ratio", "Share of ECN-capable packets being marked.")
	for _, i := range s.Interfaces {
		on := label{"interface", i.Name}
		up.setBool(i.State == "up", on)
		cost.set(float64(i.Cost), on)
		backup.setBool(i.Backup, on)
		routes.set(routesOn[i.Name], on)
		neighbours.set(neighboursOn[i.Name], on)
		setKnown(queue, i.Queue, on)
		marking.set(i.MarkRate, on)
	}
}

func (p *page) addRadios(interfaces []control.Interface) {
	busy := p.gauge("channel_busy_ratio", "The channel load that routing uses.")
	load := p.gauge("channel_load_ratio", "The channel load by each measure.")
	frames := p.counter("monitor_frames", "Frames that the monitor heard.")
	malformed := p.counter("monitor_frames_malformed", "Frames that could not be read.")
	dropped := p.counter("monitor_frames_dropped", "Frames that the kernel dropped before they were read.")
	for _, i := range interfaces {
		on := label{"interface", i.Name}
		setKnown(busy, i.Busy, on)
		setKnown(load, i.NAV, on, label{"source", "nav"})
		setKnown(load, i.Airtime, on, label{"source", "airtime"})
		setKnown(load, i.Survey, on, label{"source", "survey"})
		frames.set(float64(i.Frames), on)
		malformed.set(float64(i.FramesMalformed), on)
		dropped.set(float64(i.FramesDropped), on)
	}
}

func (p *page) addUplinks(uplinks []control.Uplink) {
	up := p.gauge("uplink_up", "Whether this node's own way out works; mcrd status says why.")
	age := p.gauge("uplink_state_seconds", "Time since the uplink last went up or down.")
	for _, u := range uplinks {
		way := []label{{"interface", u.Interface}, {"network", u.Network.String()}}
		up.setBool(u.State == "up", way...)
		age.set(u.Since, way...)
	}
}

func (p *page) addGateways(gateways []control.Gateway) {
	info := p.gauge("gateway_info", "The gateway that this node uses or remembers, and why it is that one.")
	inUse := p.gauge("gateway_in_use", "Whether there is a route by the gateway now.")
	hops := p.gauge("gateway_hops", "Hops to the gateway.")
	cost := p.gauge("gateway_cost", "Cost of the path to the gateway.")
	preference := p.gauge("gateway_preference", "The preference that the gateway states.")
	for _, g := range gateways {
		network, address := label{"network", g.Network.String()}, ""
		if g.Address != nil {
			address = g.Address.String()
		}
		info.set(1, label{"gateway", address}, network, label{"why", g.Why})
		inUse.setBool(g.InUse, network)
		hops.set(float64(g.Hops), network)
		cost.set(g.Cost, network)
		preference.set(float64(g.Preference), network)
	}
}

// addNeighbours prefers those that carry the most routes.
func (p *page) addNeighbours(s control.Status) {
	type hop struct {
		address netip.Addr
		on      string
	}
	via := map[hop]float64{}
	for _, r := range s.Routes {
		via[hop{r.NextHop, r.Interface}]++
	}
	carried := func(n control.Neighbour) float64 { return via[hop{n.Address, n.Interface}] }
	ranked := slices.SortedStableFunc(slices.Values(s.Neighbours), func(a, b control.Neighbour) int {
		return cmp.Compare(carried(b), carried(a))
	})
	shown := min(len(ranked), maxNeighbours)
	p.gauge("neighbours_omitted", "Neighbours past the limit, which have no series of their own.").set(float64(len(ranked) - shown))

	routes := p.gauge("neighbour_routes", "Valid routes whose next hop is the neighbour.")
	oneWay := p.gauge("neighbour_blacklisted", "Whether the neighbour seems not to hear this node.")
	signal := p.gauge("neighbour_signal_dbm", "Strength of the neighbour's frames.")
	rate := p.gauge("neighbour_rate_bytes_per_second", "Rate at which data is sent to the neighbour.")
	for _, n := range ranked[:shown] {
		link := []label{{"interface", n.Interface}, {"neighbour", n.Address.String()}}
		routes.set(carried(n), link...)
		oneWay.setBool(n.Blacklisted, link...)
		setKnown(signal, n.Signal, link...)
		if n.Rate != nil {
			rate.set(*n.Rate*1e6/8, link...)
		}
	}
}

// addCounters exports every counter, so that a new one needs no change here.
func (p *page) addCounters(counters map[string]uint64) {
	messages := p.counter("messages", "Control messages. Hellos and probes are replies.")
	for _, name := range slices.Sorted(maps.Keys(counters)) {
		count := float64(counters[name])
		if direction, kind, _ := strings.Cut(name, "_"); direction == "sent" || direction == "received" {
			messages.set(count, label{"direction", direction}, label{"type", kind})
		} else {
			p.counter(name, `The count of "`+strings.ReplaceAll(name, "_", " ")+`" in mcrd status.`).set(count)
		}
	}
}
