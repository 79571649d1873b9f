package radio

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"mcrd/internal/linkstate"
	"mcrd/internal/phy"
	"mcrd/internal/radio/monitor/monitortest"
	"mcrd/internal/radio/nl80211"
	"mcrd/test/testenv"
)

// isolated runs a test in a network namespace that has an interface wlan0 with one neighbour. A
// Radio opens sockets from goroutines of its own, so this takes a whole process: the test binary
// runs itself.
func isolated(t *testing.T, test func()) {
	const inside = "MCRD_TEST_ISOLATED"
	if os.Getenv(inside) != "" {
		addInterface(t)
		test()
		return
	}
	t.Parallel()
	cmd := testenv.Namespace(t).Command(os.Args[0], "-test.run=^"+t.Name()+"$", "-test.timeout=1m")
	cmd.Env = append(os.Environ(), inside+"=1")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

func addInterface(t *testing.T) {
	ip(t, "link add wlan0 address 02:00:00:00:00:01 up type veth peer name far")
	ip(t, "neigh add 10.9.0.2 lladdr 02:00:00:00:00:02 dev wlan0")
}

func ip(t *testing.T, args string) {
	t.Helper()
	if out, err := exec.Command("ip", strings.Fields(args)...).CombinedOutput(); err != nil {
		t.Fatalf("ip %s: %v\n%s", args, err, out)
	}
}

// node n has the MAC 02:00:00:00:00:n and the address 10.9.0.n. The Radio is node 1's.
func macOf(n byte) mac         { return mac{2, 0, 0, 0, 0, n} }
func addrOf(n byte) netip.Addr { return netip.AddrFrom4([4]byte{10, 9, 0, n}) }

func start(t *testing.T, opts Options, d *fakeDriver) *Radio {
	opts.Interface = "wlan0"
	r, err := open(opts, func() (stack, error) {
		if d == nil {
			return nil, nl80211.ErrUnavailable
		}
		return d, nil
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := r.Close(); err != nil {
			t.Error(err)
		}
	})
	return r
}

func await(t *testing.T, r *Radio, what string, ok func(State) bool) State {
	t.Helper()
	for deadline := time.Now().Add(15 * time.Second); ; time.Sleep(5 * time.Millisecond) {
		if s := r.State(); ok(s) {
			return s
		} else if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s: %+v", what, s)
		}
	}
}

func lacks(s State, what, why string) bool {
	return slices.ContainsFunc(s.Lacks, func(l Lack) bool { return l.What == what && strings.Contains(l.Why, why) })
}

func newTAP(t *testing.T, name string) *os.File {
	return monitortest.TAP(t, name, unix.ARPHRD_IEEE80211_RADIOTAP)
}

// play writes frames to a monitor, and waits until the Radio has measured them.
func play(t *testing.T, r *Radio, tap *os.File, frames ...[]byte) State {
	t.Helper()
	want := r.State().Frames + uint64(len(frames))
	for _, frame := range frames {
		if _, err := tap.Write(frame); err != nil {
			t.Fatal(err)
		}
	}
	return await(t, r, "the frames", func(s State) bool { return s.Frames >= want })
}

// The first bytes of 802.11 frames.
const beacon, data, rts, cts = 0x80, 0x08, 0xb4, 0xc4

func header(kind byte, reserved time.Duration, to, from mac) []byte {
	return slices.Concat(binary.LittleEndian.AppendUint16([]byte{kind, 0}, uint16(reserved.Microseconds())), to[:], from[:])
}

// overheard is a frame between strangers at 1 Mb/s, stamped by the radio's clock.
func overheard(kind byte, at, reserved time.Duration) []byte {
	radiotap := binary.LittleEndian.AppendUint64([]byte{0, 0, 17, 0, 0x05, 0, 0, 0}, uint64((time.Second + at).Microseconds()))
	return slices.Concat(radiotap, []byte{2}, header(kind, reserved, macOf(8), macOf(9)))
}

// Radiotap's TX flags.
const acked, failed, noAck = 0, 1, 8

// sent is mac80211's report on a frame that went at 24 Mb/s and was repeated twice.
func sent(kind byte, from, to mac, flags byte) []byte {
	radiotap := []byte{0, 0, 13, 0, 0x04, 0x80, 0x02, 0, 48, 0, flags, 0, 2}
	return slices.Concat(radiotap, header(kind, 0, to, from), make([]byte, 40))
}

// A fakeDriver makes wlan0 wireless. Its monitors are TAPs.
type fakeDriver struct {
	t *testing.T

	mu       sync.Mutex
	monitors map[string]*os.File
	made     int
	refuse   bool
	stations func() []linkstate.Station
	survey   func() linkstate.SurveyTotals
	// adding runs before a monitor is made.
	adding func()
}

func newDriver(t *testing.T) *fakeDriver { return &fakeDriver{t: t, monitors: map[string]*os.File{}} }

func (*fakeDriver) Close() error { return nil }

func (*fakeDriver) Interface(index int) (nl80211.Interface, error) {
	return nl80211.Interface{Index: index, Name: "wlan0", Mode: nl80211.AdHoc, Frequency: 2412, Backlog: linkstate.Some(1)}, nil
}

func (*fakeDriver) PHY(nl80211.Interface) (phy.Config, error) { return phy.Config{}, nil }

func (*fakeDriver) QueueLimit(int) (linkstate.Optional[int], error) { return linkstate.Some(8192), nil }

func (*fakeDriver) RTSThreshold(int) (linkstate.Optional[int], error) {
	return linkstate.Some(nl80211.RTSOff), nil
}

func (d *fakeDriver) Survey(nl80211.Interface) (linkstate.Optional[linkstate.SurveyTotals], error) {
	if d.survey == nil {
		return linkstate.Optional[linkstate.SurveyTotals]{}, nil
	}
	return linkstate.Some(d.survey()), nil
}

func (d *fakeDriver) Stations(int) ([]linkstate.Station, error) {
	if d.stations == nil {
		return nil, nil
	}
	return d.stations(), nil
}

func (d *fakeDriver) Interfaces(int) (list []nl80211.Interface, _ error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if link, err := findLink("wlan0"); err == nil {
		list = append(list, nl80211.Interface{Index: link.Attrs().Index, Name: link.Attrs().Name, Mode: nl80211.AdHoc})
	}
	for name := range d.monitors {
		if link, err := findLink(name); err == nil {
			list = append(list, nl80211.Interface{Index: link.Attrs().Index, Name: name, Mode: nl80211.Monitor})
		}
	}
	return list, nil
}

func (d *fakeDriver) AddMonitor(_ int, name string) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	// Clean-up takes the TAPs away before it closes the Radio, which would go on making more.
	if d.refuse || d.t.Context().Err() != nil {
		return errors.New("no room for a monitor")
	}
	if d.adding != nil {
		d.adding()
	}
	d.monitors[name] = newTAP(d.t, name)
	d.made++
	return nil
}

func (d *fakeDriver) Remove(index int) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	for name, tap := range d.monitors {
		if link, err := findLink(name); err == nil && link.Attrs().Index == index {
			return tap.Close()
		}
	}
	return nil
}

// own returns mcrd's present monitor, and how many it has made.
func (d *fakeDriver) own() (tap *os.File, made int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.monitors["mcrdmon0"], d.made
}
