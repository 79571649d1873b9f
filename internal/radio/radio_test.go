package radio

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/gopacket/pcapgo"

	"mcrd/internal/linkstate"
	"mcrd/pkg/nav"
	"mcrd/test/testenv"
)

// longWindow outlasts a test, so that a load is a total over it however slowly the test runs.
const longWindow = time.Minute

func near(got linkstate.Load, want float64) bool {
	return got.Known && math.Abs(got.Value-want) <= 0.01*want
}

func share(busy time.Duration) float64 { return float64(busy) / float64(longWindow) }

func TestBadOptionsAreRefused(t *testing.T) {
	for want, opts := range map[string]Options{`"noise"`: {Source: "noise"}, "-1s": {Window: -time.Second}} {
		if _, err := Open(opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error that names %s", err, want)
		}
	}
}

func TestWiredInterfaceSaysWhatItLacks(t *testing.T) {
	isolated(t, func() {
		r, err := Open(Options{Interface: "wlan0"})
		if err != nil {
			t.Fatal(err)
		}
		defer r.Close()
		if s := r.State(); s.Busy.Known || s.Source != "" || !lacks(s, "nl80211", "") || !lacks(s, "monitor", "--monitor") {
			t.Errorf("got %+v", s)
		}
		if s := r.Link(addrOf(2)); s != (linkstate.Link{}) {
			t.Errorf("got %+v, want nothing known", s)
		}
	})
}

func TestLoadFromMonitor(t *testing.T) {
	isolated(t, func() {
		tap := newTAP(t, "mon0")
		r := start(t, Options{Monitor: "mon0", Window: longWindow}, nil)
		if s := r.State(); s.Busy != linkstate.Some(0.0) || s.Monitor != "mon0" {
			t.Fatalf("a quiet monitor gave %+v, want a load of 0", s)
		}

		const ms = time.Millisecond
		var frames [][]byte
		for at := time.Duration(0); at < 500*ms; at += 10 * ms {
			frames = append(frames, overheard(rts, at, 7*ms), overheard(cts, at+ms, 6*ms))
		}
		malformed := []byte{0, 0, 0xff, 0xff, 19: 0}
		play(t, r, tap, append(frames, malformed)...)
		s := await(t, r, "NAV load", func(s State) bool { return near(s.Busy, share(350*ms)) })
		if s.Source != linkstate.FromNAV || s.Malformed != 1 {
			t.Errorf("RTS and CTS alone gave %+v", s)
		}

		if s := play(t, r, tap, overheard(data, 600*ms, 0)); s.Source != linkstate.FromAirtime || s.Busy.Value <= s.NAV.Value {
			t.Errorf("a data frame gave %+v", s)
		}
		if n := testing.AllocsPerRun(100, func() { r.State(); r.Link(addrOf(2)) }); n != 0 {
			t.Errorf("asking costs %v allocations", n)
		}
	})
}

func TestFramesOfAnotherChannelAreNoLoad(t *testing.T) {
	isolated(t, func() {
		const ms = time.Millisecond
		on := func(mhz uint16, frame []byte) []byte {
			frame[2], frame[4] = 22, 0x0d // the radiotap header gains a Channel field
			return slices.Insert(frame, 17, 0, byte(mhz), byte(mhz>>8), 0, 0)
		}
		tap := newTAP(t, "mon0")
		r := start(t, Options{Monitor: "mon0", Window: longWindow}, newDriver(t))
		play(t, r, tap, on(2437, overheard(cts, 0, 30*ms)), on(2412, overheard(cts, 40*ms, 7*ms)), overheard(cts, 50*ms, 2*ms))
		await(t, r, "the load on 2412 MHz", func(s State) bool { return near(s.NAV, share(9*ms)) })
	})
}

// The monitor cuts frames short and stamps them anew, and neither may change the load.
func TestReplayedCaptureGivesLoadOfFile(t *testing.T) {
	path := testenv.Data(t, "captures", "batched-tsft-wraps.pcap")
	isolated(t, func() {
		tap := newTAP(t, "mon0")
		r := start(t, Options{Monitor: "mon0", Window: longWindow}, nil)
		file, err := os.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close()
		reader, err := pcapgo.NewReader(file)
		if err != nil {
			t.Fatal(err)
		}

		direct := nav.NewMeter(longWindow)
		var first time.Time
		for began := time.Now(); ; {
			frame, info, err := reader.ReadPacketData()
			if first.IsZero() {
				first = info.Timestamp
			}
			at := info.Timestamp.Sub(first)
			if errors.Is(err, io.EOF) || at > 3*time.Second {
				break
			}
			var f nav.Frame
			if err := errors.Join(err, f.Decode(nav.Radiotap, frame, len(frame))); err != nil {
				t.Fatal(err)
			}
			if f.TSFT == 0 {
				continue // its place would depend on how well this test keeps time
			}
			direct.Observe(at, &f)
			time.Sleep(time.Until(began.Add(at)))
			if _, err := tap.Write(frame); err != nil {
				t.Fatal(err)
			}
		}
		want := direct.Totals()
		if want.NAV == 0 {
			t.Fatal("the part replayed has no reservations")
		}
		await(t, r, fmt.Sprintf("the load of %+v", want), func(s State) bool {
			return s.Frames == want.Frames && near(s.NAV, share(want.NAV)) && near(s.Airtime, share(want.Airtime))
		})
	})
}

// libremesh/lime-packages#628
func TestLostMonitorIsUnknownAndReopened(t *testing.T) {
	isolated(t, func() {
		r := start(t, Options{Monitor: "mon0"}, nil)
		unknown := func(why string) {
			await(t, r, why, func(s State) bool { return !s.Busy.Known && lacks(s, "monitor", why) })
		}
		measuring := func(tap *os.File) {
			await(t, r, "the monitor", func(s State) bool { return s.Busy.Known && !lacks(s, "monitor", "") })
			play(t, r, tap, overheard(cts, 0, time.Millisecond))
			await(t, r, "load", func(s State) bool { return s.Busy.Value > 0 })
		}
		unknown("no such interface")
		tap := newTAP(t, "mon0")
		measuring(tap)
		ip(t, "link set mon0 down")
		unknown("is down")
		ip(t, "link set mon0 up")
		measuring(tap)
		ip(t, "link delete mon0")
		unknown("no such interface")
		measuring(newTAP(t, "mon0"))
	})
}

func TestDeafMonitorIsUnknownAndMadeAgain(t *testing.T) {
	isolated(t, func() {
		d := newDriver(t)
		var received atomic.Uint64
		d.stations = func() []linkstate.Station {
			return []linkstate.Station{{MAC: macOf(2), Received: linkstate.Some(received.Add(deafFrames))}}
		}
		r := start(t, Options{}, d)
		await(t, r, "deafness", func(s State) bool { return !s.Busy.Known && lacks(s, "monitor", "deaf") })
		tap, made := d.own()
		if made != 2 {
			t.Errorf("%d monitors were made, want 2", made)
		}
		if s := play(t, r, tap, sent(data, macOf(1), macOf(2), acked)); s.Busy.Known {
			t.Errorf("a report of its own transmission passed for hearing: %+v", s)
		}
		if s := play(t, r, tap, overheard(beacon, 0, 0)); !s.Busy.Known {
			t.Errorf("a monitor that hears again gave %+v", s)
		}
	})
}

func TestDeafnessNeedsEvidence(t *testing.T) {
	for name, tt := range map[string]struct {
		polls    int
		received uint64
		shown    bool
		deaf     bool
	}{
		"quiet channel":      {100, 0, false, false},
		"a few lost frames":  {deafFrames - 1, 1, false, false},
		"reader behind":      {3, 1000, false, false},
		"frames shown":       {100, 1000, true, false},
		"frames never shown": {20, 1, false, true},
	} {
		var h hearing
		for i := range tt.polls {
			if tt.shown {
				h.heard()
			}
			h.compare(time.Duration(i)*busyPoll, tt.received)
		}
		if h.deaf != tt.deaf {
			t.Errorf("%s: deaf is %v", name, h.deaf)
		}
	}
}

func TestOwnMonitorIsTakenOverKeptAndRemoved(t *testing.T) {
	isolated(t, func() {
		d := newDriver(t)
		d.monitors["mcrdmon0"] = newTAP(t, "mcrdmon0")
		ip(t, "link set mcrdmon0 down")
		r := start(t, Options{}, d)
		if _, made := d.own(); made != 0 || r.State().Monitor != "mcrdmon0" {
			t.Fatalf("the leftover was not taken over: %d made, %+v", made, r.State())
		}
		ip(t, "link delete mcrdmon0")
		await(t, r, "a new monitor", func(s State) bool { _, made := d.own(); return made > 0 && s.Busy.Known })
		if err := r.Close(); err != nil {
			t.Fatal(err)
		}
		if _, err := findLink("mcrdmon0"); err == nil {
			t.Error("the monitor outlived the Radio")
		}
	})
}

func TestNoMonitorIsMadeOnARadioThatIsBeingRemoved(t *testing.T) {
	isolated(t, func() {
		d := newDriver(t)
		d.stations = func() []linkstate.Station { // between finding the interface and making the monitor
			ip(t, "link delete wlan0")
			return nil
		}
		r := start(t, Options{}, d)
		if _, made := d.own(); made != 0 || !lacks(r.State(), "monitor", "wlan0 has left its radio") {
			t.Errorf("%d monitors were made: %+v", made, r.State())
		}
	})
}

func TestMonitorThatCameTooLateIsTakenBack(t *testing.T) {
	isolated(t, func() {
		d := newDriver(t)
		d.adding = sync.OnceFunc(func() { ip(t, "link delete wlan0") })
		r := start(t, Options{}, d)
		await(t, r, "the monitor to go", func(s State) bool {
			_, missing := findLink("mcrdmon0")
			return missing != nil && lacks(s, "monitor", "no radio")
		})
		addInterface(t)
		await(t, r, "a monitor for the new interface", func(s State) bool { return s.Monitor == "mcrdmon0" })
	})
}

func TestAnotherMonitorIsBorrowedAndLeft(t *testing.T) {
	isolated(t, func() {
		d := newDriver(t)
		d.refuse, d.monitors["mon0"] = true, newTAP(t, "mon0")
		r := start(t, Options{}, d)
		if s := r.State(); s.Monitor != "mon0" {
			t.Errorf("got %+v", s)
		}
		err := r.Close()
		if _, missing := findLink("mon0"); err != nil || missing != nil {
			t.Error(err, missing)
		}
	})
}

func TestDriverFiguresWithoutMonitor(t *testing.T) {
	isolated(t, func() {
		d, began := newDriver(t), time.Now()
		d.refuse = true
		d.survey = func() linkstate.SurveyTotals {
			active := time.Since(began)
			return linkstate.SurveyTotals{Frequency: 2412, Active: active, Busy: active / 4}
		}
		d.stations = func() []linkstate.Station {
			return []linkstate.Station{
				{MAC: macOf(2), Signal: linkstate.Some(-60), Backlog: linkstate.Some(10)},
				{MAC: macOf(3), Backlog: linkstate.Some(100)},
				{MAC: macOf(4)},
			}
		}
		r := start(t, Options{}, d)
		s := await(t, r, "a window of the survey", func(s State) bool { return near(s.Busy, 0.25) })
		if s.Source != linkstate.FromSurvey || s.Queue != linkstate.Some(111) || !lacks(s, "monitor", "no room") {
			t.Errorf("got %+v", s)
		}
		if got, want := r.Link(addrOf(2)), (linkstate.Link{Rate: linkstate.Some(54.0), Signal: linkstate.Some(-60)}); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	})
}

func TestPinnedNAVWarnsThatRTSIsOff(t *testing.T) {
	isolated(t, func() {
		if s := start(t, Options{Source: linkstate.FromNAV}, newDriver(t)).State(); !lacks(s, "rts", "iw phy phy0 set rts 0") {
			t.Errorf("got %+v", s)
		}
	})
}
