package radio

import (
	"net/netip"
	"slices"
	"testing"

	"mcrd/internal/linkstate"
)

// packet is the rest of a data frame after its second address: an IPv4 header behind some others.
func packet(meshControl []byte, from, to netip.Addr) []byte {
	return slices.Concat(make([]byte, 8), meshControl, []byte(snapIPv4), []byte{0x45, 11: 0}, from.AsSlice(), to.AsSlice())
}

func TestReportNamesThePacketsDestination(t *testing.T) {
	isolated(t, func() {
		const flags = 13 + 1 // behind the radiotap header
		tap, reports := newTAP(t, "mon0"), make(chan TxStatus, 1)
		r := start(t, Options{Monitor: "mon0", TxStatus: reports}, nil)
		head := sent(data, macOf(1), macOf(2), failed)[:13+16]
		plain := slices.Concat(head, packet(nil, addrOf(1), addrOf(9)))
		encrypted := slices.Clone(plain)
		encrypted[flags] |= 0x40
		for _, c := range []struct {
			name  string
			frame []byte
			want  netip.Addr
		}{
			{"plain", plain, addrOf(9)},
			{"802.11s", slices.Concat(head, packet([]byte{1, 11: 0}, addrOf(1), addrOf(8))), addrOf(8)},
			{"encrypted", encrypted, netip.Addr{}},
			{"cut short", plain[:len(plain)-1], netip.Addr{}},
		} {
			play(t, r, tap, c.frame)
			if got := (<-reports).Destination; got != c.want {
				t.Errorf("%s: got %v, want %v", c.name, got, c.want)
			}
		}
		if s := r.State(); s.OwnAirtime == 0 || s.OwnAirtime != s.Airtime.Value || s.FrameTime == 0 {
			t.Errorf("own frames alone gave %+v", s)
		}
	})
}

func TestNeighbourThatHasOnlyBroadcastGetsARateFromItsSignal(t *testing.T) {
	isolated(t, func() {
		d, station := newDriver(t), macOf(7)
		d.stations = func() []linkstate.Station {
			return []linkstate.Station{{MAC: station, Rate: linkstate.Some(1.0), Signal: linkstate.Some(-72), Sent: linkstate.Some[uint64](3)}}
		}
		r := start(t, Options{Monitor: MonitorNone}, d)
		if r.Meet(addrOf(7), station[:]); r.Link(addrOf(7)).Rate != linkstate.Some(24.0) {
			t.Errorf("got %+v, want a rate of 24", r.Link(addrOf(7)))
		}
		if s := r.State(); s.QueueLimit != linkstate.Some(8192) || !s.CoDel {
			t.Errorf("got %+v, want mac80211's queue", s)
		}
	})
}

type fakeMedium struct{}

func (fakeMedium) Amend(_ string, readings *linkstate.Readings) {
	readings.Queue.Value += 7
	readings.Stations = append(readings.Stations, linkstate.Station{MAC: macOf(2), Rate: linkstate.Some(5.5)})
}

func TestMediumAmendsTheDriver(t *testing.T) {
	isolated(t, func() {
		r := start(t, Options{Medium: fakeMedium{}}, newDriver(t))
		if queue, rate := r.State().Queue.Value, r.Link(addrOf(2)).Rate.Value; queue != 1+7 || rate != 5.5 {
			t.Errorf("got a queue of %d and a rate of %v, want 8 and 5.5", queue, rate)
		}
	})
}
