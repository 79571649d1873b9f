package radio

import (
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"mcrd/internal/linkstate"
)

func expect(t *testing.T, reports <-chan TxStatus, node byte, acked bool) {
	t.Helper()
	want := TxStatus{Interface: "wlan0", Neighbour: addrOf(node), Acked: acked}
	select {
	case got := <-reports:
		if got != want {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	case <-time.After(15 * time.Second):
		t.Fatalf("no report, want %+v", want)
	}
}

// proveFailures has the monitor show that the driver can report one.
func proveFailures(t *testing.T, r *Radio, tap *os.File, reports <-chan TxStatus) {
	t.Helper()
	play(t, r, tap, slices.Concat(sent(data, macOf(1), macOf(2), failed)[:13+16], packet(nil, addrOf(1), addrOf(9))))
	<-reports
}

func TestOnlyOwnUnicastDataIsReported(t *testing.T) {
	isolated(t, func() {
		tap, reports := newTAP(t, "mon0"), make(chan TxStatus, 16)
		r := start(t, Options{Monitor: "mon0", TxStatus: reports}, nil)
		proveFailures(t, r, tap, reports)
		play(t, r, tap,
			sent(data, macOf(7), macOf(2), failed), // of another interface on the radio
			sent(data, macOf(1), macOf(5), failed), // to a MAC with no address
			sent(data, macOf(1), mac{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}, failed),
			sent(data, macOf(1), macOf(2), failed|noAck),
			sent(beacon, macOf(1), macOf(2), failed),
			sent(data, macOf(1), macOf(2), acked),
			sent(data, macOf(1), macOf(2), failed),
			sent(data, macOf(1), macOf(2), failed),
			sent(data, macOf(1), macOf(2), acked))
		for _, want := range []bool{true, false, false, true} {
			expect(t, reports, 2, want)
		}
		want := linkstate.Link{Rate: linkstate.Some(24.0), Attempts: 3 - 2*math.Pow(15.0/16, 5)}
		if got := r.Link(addrOf(2)); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	})
}

func TestSuccessesAreCoalesced(t *testing.T) {
	isolated(t, func() {
		tap, reports := newTAP(t, "mon0"), make(chan TxStatus, 1000)
		r := start(t, Options{Monitor: "mon0", TxStatus: reports}, nil)
		proveFailures(t, r, tap, reports)
		began := time.Now()
		play(t, r, tap, slices.Repeat([][]byte{sent(data, macOf(1), macOf(2), acked)}, 500)...)
		play(t, r, tap, sent(data, macOf(1), macOf(2), failed)) // its report follows all the others
		expect(t, reports, 2, true)
		more := 0
		for (<-reports).Acked {
			more++
		}
		if allowed := int(time.Since(began) / linkstate.SuccessSpacing); more > allowed {
			t.Errorf("%d more reports, want at most %d", more, allowed)
		}
	})
}

func TestReportsFollowTheNeighbourTable(t *testing.T) {
	isolated(t, func() {
		tap, reports := newTAP(t, "mon0"), make(chan TxStatus, 16)
		r := start(t, Options{Monitor: "mon0", TxStatus: reports}, nil)
		fail := func(from, to, wantAddr byte, after time.Duration) {
			t.Helper()
			time.Sleep(after)
			play(t, r, tap, sent(data, macOf(from), macOf(to), failed))
			expect(t, reports, wantAddr, false)
		}
		fail(1, 2, 2, 0)

		ip(t, "neigh add 10.9.0.3 lladdr 02:00:00:00:00:03 dev wlan0")
		fail(1, 3, 3, rereadForFailure)

		ip(t, "neigh replace 10.9.0.3 dev wlan0 nud failed") // the kernel forgets the MAC
		fail(1, 3, 3, neighboursStale)

		ip(t, "link delete wlan0")
		ip(t, "link add wlan0 address 02:00:00:00:00:06 up type veth peer name far")
		ip(t, "neigh add 10.9.0.4 lladdr 02:00:00:00:00:02 dev wlan0")
		fail(6, 2, 4, rereadForFailure)
	})
}

func TestCountersTellOfFailuresWithoutAMonitor(t *testing.T) {
	isolated(t, func() {
		d, reports, frames := newDriver(t), make(chan TxStatus, 16), uint64(0)
		d.stations = func() []linkstate.Station {
			frames++
			return []linkstate.Station{{MAC: macOf(2), Sent: linkstate.Some(frames), Failed: linkstate.Some(frames)}}
		}
		start(t, Options{Monitor: MonitorNone, TxStatus: reports}, d).Watch()
		expect(t, reports, 2, false)
	})
}

func TestCloseDoesNotWaitForTheReceiver(t *testing.T) {
	isolated(t, func() {
		tap := newTAP(t, "mon0")
		r := start(t, Options{Monitor: "mon0", TxStatus: make(chan TxStatus)}, nil)
		play(t, r, tap, sent(data, macOf(1), macOf(2), failed))
		if err := r.Close(); err != nil {
			t.Error(err)
		}
	})
}
