package doctor

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"mcrd/internal/control"
	"mcrd/internal/linkstate"
	"mcrd/internal/radio"
	"mcrd/internal/radio/monitor"
	"mcrd/internal/radio/nl80211"
	"mcrd/pkg/kernelroute"
)

const withoutMonitor = "so load comes from the survey, and is unknown if the driver has none"

func (e *exam) checkRadio(l kernelroute.Interface, monitorName string) {
	var ifi nl80211.Interface
	wifi, err := nl80211.Dial()
	if err == nil {
		defer wifi.Close()
		ifi, err = wifi.Interface(l.Index)
	}
	switch {
	case errors.Is(err, nl80211.ErrUnavailable), errors.Is(err, nl80211.ErrNotWireless):
		e.add("mode", OK, "%s is not wireless", l.Name)
	case err != nil:
		e.add("mode", Unknown, "%s: %v", l.Name, err)
	default:
		e.checkMode(ifi)
		e.checkDriver(ifi)
		if ifi.Frequency != 0 {
			e.checkWidth(wifi, ifi)
		}
		e.checkRTS(wifi, ifi)
		if ifi.Mode == nl80211.MeshPoint && l.Up {
			e.checkMeshParameters(wifi, ifi)
		}
		if monitorName != radio.MonitorNone {
			e.checkSharedRadio(wifi, ifi)
		}
	}
	switch {
	case monitorName == radio.MonitorNone:
		e.add("monitor", Note, "%s has its monitor turned off, %s", l.Name, withoutMonitor)
	case monitorName != radio.MonitorAuto:
		e.checkNamedMonitor(l.Name, monitorName)
	case err == nil:
		e.checkOwnMonitor(wifi, ifi)
	default:
		e.add("monitor", OK, "%s has no radio to monitor", l.Name)
	}
}

func (e *exam) checkMode(ifi nl80211.Interface) {
	if ifi.Mode == nl80211.AdHoc || ifi.Mode == nl80211.MeshPoint {
		e.add("mode", OK, "%s is in %v mode", ifi.Name, ifi.Mode)
		return
	}
	e.fault("mode", fmt.Sprintf("%s is in %v mode, in which nodes do not all talk directly", ifi.Name, ifi.Mode),
		fmt.Sprintf("ip link set %[1]s down && iw dev %[1]s set type ibss (or mp), then bring it up and join", ifi.Name))
}

func (e *exam) checkRTS(wifi *nl80211.Client, ifi nl80211.Interface) {
	const check, fullFrame = "rts", 1500
	threshold, err := wifi.RTSThreshold(ifi.Phy)
	fix := fmt.Sprintf("iw phy#%d set rts 0", ifi.Phy)
	switch {
	case err != nil:
		e.add(check, Unknown, "%v", err)
	case !threshold.Known:
		e.add(check, Unknown, "the driver of %s reports no RTS threshold", ifi.Name)
	case threshold.Value != nl80211.RTSOff && threshold.Value <= fullFrame:
		e.add(check, OK, "%s sends RTS before frames above %d bytes", ifi.Name, threshold.Value)
	case e.cfg.LoadSource == linkstate.FromNAV:
		e.fault(check, ifi.Name+" sends no RTS, so the load source nav misses its traffic", fix)
	default:
		e.advise(check, ifi.Name+" sends no RTS, so only airtime and the survey show its traffic", fix)
	}
}

func (e *exam) checkWidth(wifi *nl80211.Client, ifi nl80211.Interface) {
	const check = "width"
	if ifi.Width != nl80211.NonHT {
		e.add(check, OK, "%s has a channel of %v", ifi.Name, ifi.Width)
		return
	}
	switch possible, err := wifi.CanHT(ifi); {
	case err != nil:
		e.add(check, Unknown, "%v", err)
	case possible:
		e.advise(check, ifi.Name+" has a non-HT channel although its radio has HT, so it sends at most 54 Mb/s and does not aggregate",
			"join again with HT20 or wider, as mcrd-radio does (OpenWrt: option htmode 'HT20')")
	default:
		e.add(check, OK, "%s has a non-HT channel, and its radio has no HT for it", ifi.Name)
	}
}

func (e *exam) checkMeshParameters(wifi *nl80211.Client, ifi nl80211.Interface) {
	const forwarding, noLearn = "mesh_fwding", "mesh_nolearn"
	mesh, err := wifi.MeshParameters(ifi.Index)
	if err != nil {
		e.add(forwarding, Unknown, "%v", err)
		return
	}
	set := "iw dev " + ifi.Name + " set mesh_param "
	if mesh.Forwarding {
		e.fault(forwarding, ifi.Name+" relays frames by 802.11s, so distant nodes pass for neighbours", set+"mesh_fwding=0")
	} else {
		e.add(forwarding, OK, "%s leaves relaying to mcrd", ifi.Name)
	}
	switch searches := ifi.Name + " searches for an 802.11s path even to a peer, which delays its frames"; {
	case !mesh.NoLearn.Known:
		e.advise(noLearn, searches, "use a kernel that has mesh_nolearn, or an IBSS")
	case !mesh.NoLearn.Value:
		e.advise(noLearn, searches, set+"mesh_nolearn=1")
	default:
		e.add(noLearn, OK, "%s sends to its peers directly", ifi.Name)
	}
}

// checkSharedRadio notes what a monitor costs the access points on its radio.
func (e *exam) checkSharedRadio(wifi *nl80211.Client, ifi nl80211.Interface) {
	siblings, _ := wifi.Interfaces(ifi.Phy) // without them there is nothing to note
	for _, s := range siblings {
		if s.Mode == nl80211.AccessPoint && s.Index != ifi.Index {
			e.advise("monitor", fmt.Sprintf("the AP %s shares the radio of %s, where a monitor costs a copy of each frame and any header offload", s.Name, ifi.Name),
				"if the AP is too slow, do without: --monitor none")
		}
	}
}

func (e *exam) checkNamedMonitor(link, name string) {
	const check = "monitor"
	switch err := monitor.Check(name); {
	case errors.Is(err, monitor.ErrMissing):
		e.fault(check, "the monitor "+name+" does not exist",
			fmt.Sprintf("iw dev %s interface add %[2]s type monitor && ip link set %[2]s up", link, name))
	case errors.Is(err, monitor.ErrDown), errors.Is(err, monitor.ErrNotMonitor):
		detail, fix, _ := strings.Cut(err.Error(), "; ")
		e.fault(check, name+": "+detail, fix)
	case err != nil:
		e.add(check, Unknown, "%s: %v", name, err)
	default:
		e.checkHearing(link, name+" is a monitor, and is up")
	}
}

func (e *exam) checkOwnMonitor(wifi *nl80211.Client, ifi nl80211.Interface) {
	const check = "monitor"
	modes, err := wifi.InterfaceModes(ifi.Phy)
	siblings, listErr := wifi.Interfaces(ifi.Phy)
	present := slices.ContainsFunc(siblings, func(s nl80211.Interface) bool { return s.Mode == nl80211.Monitor })
	switch err = errors.Join(err, listErr); {
	case err != nil:
		e.add(check, Unknown, "%v", err)
	case !modes[nl80211.Monitor]:
		e.add(check, Note, "the radio of %s has no monitor mode, %s", ifi.Name, withoutMonitor)
	case !e.Running:
		e.add(check, OK, "mcrd will make a monitor for %s when it starts", ifi.Name)
	case !present:
		e.fault(check, "the running daemon has no monitor for "+ifi.Name, "give it CAP_NET_ADMIN and CAP_NET_RAW, and see its log")
	default:
		e.checkHearing(ifi.Name, "the radio of "+ifi.Name+" has a monitor")
	}
}

// checkHearing asks the daemon, since only a reader can tell that a sound monitor is deaf.
func (e *exam) checkHearing(link, well string) {
	if i := slices.IndexFunc(e.status.Interfaces, func(i control.Interface) bool { return i.Name == link }); i >= 0 {
		if err := lacking(e.status.Interfaces[i].Lacks, "monitor"); err != nil {
			e.fault("monitor", err.Error(), "restart mcrd with this monitor; if it stays deaf, use --load-source survey")
			return
		}
	}
	e.add("monitor", OK, "%s", well)
}
