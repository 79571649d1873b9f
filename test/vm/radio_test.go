package vm

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"mcrd/internal/doctor/survey"
	"mcrd/internal/phy"
	"mcrd/internal/radio/monitor"
	"mcrd/internal/radio/nl80211"
	"mcrd/pkg/nav"
	"mcrd/test/testenv"
)

// joinNetwork runs mcrd-radio for the interface wlanN, and returns what it says. The radios share
// a namespace, so each has a subnet to itself.
func joinNetwork(t *testing.T, n int, mode, rest string) string {
	t.Helper()
	return shell(t, fmt.Sprintf("mcrd-radio %s wlan%d 10.9.%[2]d.1/24 %s", mode, n, rest))
}

func wlan(t *testing.T, n int) *net.Interface {
	link, err := net.InterfaceByName(fmt.Sprint("wlan", n))
	testenv.Must(t, err)
	return link
}

// sendFrames has one radio send a datagram to a hardware address every 20 ms, until the test ends.
func sendFrames(t *testing.T, from int, to net.HardwareAddr) {
	ip := net.IPv4(10, 9, byte(from), 2)
	testenv.Must(t, netlink.NeighSet(&netlink.Neigh{LinkIndex: wlan(t, from).Index, IP: ip, HardwareAddr: to, State: netlink.NUD_PERMANENT}))
	conn, err := net.DialUDP("udp", nil, &net.UDPAddr{IP: ip, Port: 9})
	testenv.Must(t, err)
	go func() {
		defer conn.Close()
		for tick := time.Tick(20 * time.Millisecond); t.Context().Err() == nil; <-tick {
			_, _ = conn.Write(make([]byte, 100)) // it may have no route yet
		}
	}()
}

// awaitRate waits until iw shows a rate from wlan0 to wlan1 of a kind. It shows no width,
// since hwsim gives no status for aggregates, and Minstrel stays at the slowest rate.
func awaitRate(t *testing.T, kind string) {
	t.Helper()
	sendFrames(t, 0, wlan(t, 1).HardwareAddr)
	eventually(t, func() error {
		if dump := shell(t, "iw dev wlan0 station dump"); !regexp.MustCompile(`tx bitrate:.*` + kind).MatchString(dump) {
			return fmt.Errorf("want a rate with %q, have:\n%s", kind, dump)
		}
		return nil
	})
}

// multicastRate returns the rate of wlan0's broadcasts, in kb/s. hwsim0 shows the frames of all radios.
func multicastRate(t *testing.T) int {
	shell(t, "ip link set hwsim0 up")
	air, err := monitor.Open("hwsim0")
	testenv.Must(t, err)
	defer air.Close()
	testenv.Must(t, air.SetReadDeadline(time.Now().Add(patience)))
	sendFrames(t, 0, bytes.Repeat([]byte{0xff}, 6))
	for self := nav.MAC(wlan(t, 0).HardwareAddr); ; {
		packets, err := air.Read()
		testenv.Must(t, err)
		for _, p := range packets {
			var f nav.Frame
			if f.Decode(air.LinkType(), p.Data, p.Length) == nil && f.Kind == nav.Data && f.Receiver.IsGroup() && f.Transmitter == self {
				return f.Rate
			}
		}
	}
}

func testJoining(t *testing.T) {
	wifi, err := nl80211.Dial()
	testenv.Must(t, err)
	defer wifi.Close()
	for _, c := range []struct {
		mode, args, says, rate string
		format                 phy.Format
		width, multicast       int
	}{
		{"mesh", "", "", " MCS", phy.HT, 20, 6000},
		{"ibss", "mcrd 2462 80 12", "cannot use 80MHz on 2462 MHz, and has joined with HT40-", " MCS", phy.HT, 40, 12000},
		{"ibss", "mcrd 5765 40 ''", "", " MCS", phy.HT, 40, 6000},
		{"mesh", "mcrd 5200 80 24", "", "VHT-MCS", phy.VHT, 80, 24000},
	} {
		t.Run(c.mode+" "+c.args, func(t *testing.T) {
			joinNetwork(t, 1, c.mode, c.args)
			if said := joinNetwork(t, 0, c.mode, c.args); !strings.Contains(said, c.says) || c.says == "" && said != "" {
				t.Errorf("it says %q, want %q", said, c.says)
			}
			awaitRate(t, c.rate)
			if got := multicastRate(t); got != c.multicast {
				t.Errorf("broadcasts go at %d kb/s, want %d", got, c.multicast)
			}
			ifi, err := wifi.Interface(wlan(t, 0).Index)
			testenv.Must(t, err)
			if got, err := wifi.PHY(ifi); err != nil || got.Format != c.format || got.Width != c.width || got.Streams < 2 || !got.ShortGuard {
				t.Errorf("PHY() = %+v, %v", got, err)
			}
		})
	}
	t.Run("beside a non-HT node", func(t *testing.T) {
		joinNetwork(t, 0, "mesh", "")
		shell(t, "ip link set wlan1 down; ip link set wlan1 up; iw dev wlan1 mesh join mcrd freq 2412")
		eventually(t, func() error { return exec.Command("sh", "-c", "iw dev wlan0 station dump | grep -q ESTAB").Run() })
	})
	t.Run("by nl80211", func(t *testing.T) {
		joinNetwork(t, 1, "ibss", "mcrd 5785 80")
		shell(t, "ip link set wlan0 down; iw dev wlan0 set type ibss; ip link set wlan0 up")
		testenv.Must(t, wifi.Join(wlan(t, 0).Index, nl80211.Network{
			Mode: nl80211.AdHoc, Name: "mcrd", BSSID: [6]byte{2, 'm', 'c', 'r', 'd', 0}, BeaconInterval: 100,
			Frequency: 5785, Width: nl80211.VHT80, MulticastRate: 18,
		}))
		awaitRate(t, "VHT-MCS")
		if got := multicastRate(t); got != 18000 {
			t.Errorf("broadcasts go at %d kb/s", got)
		}
	})
	refused(t, exec.Command("mcrd-radio", "mesh", "wlan0", "10.9.0.1/24", "mcrd", "2413"), "cannot join on 2413 MHz")
	refused(t, exec.Command("mcrd-radio", "mesh", "wlan0", "10.9.0.1/24", "mcrd", "5180", "20", "5.5"), "usage:")
}

// refused runs a command that must fail, and say why.
func refused(t *testing.T, cmd *exec.Cmd, why string) {
	t.Helper()
	if out, err := cmd.CombinedOutput(); err == nil || !strings.Contains(string(out), why) {
		t.Errorf("%v: want a failure with %q, have %v: %s", cmd, why, err, out)
	}
}

func surveyCommand(flags string) *exec.Cmd {
	return exec.Command("mcrd", strings.Fields("doctor --survey "+flags)...)
}

func testSurvey(t *testing.T) {
	const network, host = "private-mesh", "private-host"
	refused(t, surveyCommand("-i lo"), "needs a wireless interface")
	refused(t, surveyCommand("-i wlan2"), "on no channel")
	joinNetwork(t, 0, "ibss", network)
	joinNetwork(t, 1, "ibss", network)
	joinNetwork(t, 2, "ibss", network+" 2412 NOHT")
	unprivileged := surveyCommand("-i wlan0")
	unprivileged.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	refused(t, unprivileged, "run it as root")
	shell(t, "hostname "+host)
	sendFrames(t, 1, wlan(t, 2).HardwareAddr)

	private := regexp.MustCompile(`(?i)private|wlan|mcrd(mon|survey)|([0-9a-f]{2}[:-]){2}|[0-9a-f]{12}|10\.9\.|fe80`)
	check := func(out string) {
		t.Helper()
		if leak := private.FindString(out); leak != "" {
			t.Errorf("%q is in:\n%s", leak, out)
		}
		if links := shell(t, "ip link"); strings.Contains(links, "mcrdsurvey") {
			t.Errorf("its monitor is left:\n%s", links)
		}
	}

	out := testenv.Output(t, surveyCommand("-i wlan0 --json --duration 4s"))
	check(out)
	var report survey.Report
	testenv.Must(t, json.Unmarshal([]byte(out), &report))
	seen := map[string]survey.Answer{}
	for _, row := range report.Rows {
		seen[row.Group+": "+row.Item] = row.Seen
	}
	for item, want := range map[string]survey.Answer{
		"modes: mesh": survey.Yes, "monitor: others' frames": survey.Yes, "monitor: TSFT": survey.Yes,
		"monitor: control frames": survey.Lacks, "monitor: A-MPDU field": survey.NotSeen,
		"transmit status: of every frame": survey.Yes, "transmit status: rate": survey.Yes,
		"transmit status: failures": survey.NotSeen, "transmit status: SO_WIFI_STATUS": survey.Yes,
		"stations: sent bytes": survey.Yes, "stations: expected throughput": survey.Yes, "survey: tx": survey.Lacks,
	} {
		if seen[item] != want {
			t.Errorf("%s is %q, want %q", item, seen[item], want)
		}
	}
	if t.Failed() || report.Driver != "mac80211_hwsim" || report.Stations != 2 {
		t.Errorf("the report is %s", out)
	}

	// Beside a daemon, as text, and interrupted.
	daemon := exec.Command("mcrd", "run", "--interface=wlan0", "--state-dir=/run/state", "--log-level=error")
	daemon.Stderr = os.Stderr
	testenv.Must(t, daemon.Start())
	defer func() { _ = daemon.Process.Kill(); _ = daemon.Wait() }()
	hasMonitor := func() error { return exec.Command("sh", "-c", "ip link | grep -q 'mcrdmon.*UP'").Run() }
	eventually(t, hasMonitor)
	var text strings.Builder
	cmd := surveyCommand("-i wlan0")
	cmd.Stdout = &text
	stderr, err := cmd.StderrPipe()
	testenv.Must(t, err)
	testenv.Must(t, cmd.Start())
	started, err := bufio.NewReader(stderr).ReadString('\n')
	testenv.Must(t, err)
	time.Sleep(1500 * time.Millisecond)
	testenv.Must(t, cmd.Process.Signal(os.Interrupt))
	testenv.Must(t, cmd.Wait())
	check(started + text.String())
	testenv.Must(t, hasMonitor())
	if !regexp.MustCompile(`(?s)Watched for \d s.*others' frames +yes`).MatchString(text.String()) {
		t.Errorf("the report is:\n%s", &text)
	}
}
