package field

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"mcrd/internal/control"
	"mcrd/test/testbed"
)

// cts returns a stranger's CTS at 24 Mb/s, behind a radiotap header that gives the radio's time.
func cts(at, duration time.Duration) []byte {
	frame := binary.LittleEndian.AppendUint64([]byte{0, 0, 17, 0, 5, 0, 0, 0}, uint64(at.Microseconds()))
	frame = binary.LittleEndian.AppendUint16(append(frame, 48, 0xc4, 0), uint16(duration.Microseconds()))
	return append(frame, 2, 0xff, 0, 0, 0, 1)
}

// playUntil plays the frames of each 10 ms as they fall due, until the daemon's load is near the given one.
func playUntil(t *testing.T, node *testbed.Node, load float64, frames func(at time.Duration) [][]byte) {
	t.Helper()
	const period = 10 * time.Millisecond
	began, next := time.Now(), time.Duration(0)
	awaitStatus(t, node, "the load that is played", func(s control.Status) bool {
		for ; next < time.Since(began); next += period {
			for _, frame := range frames(time.Hour + next) {
				node.Monitor().Hear(frame)
			}
		}
		i := s.Interfaces[0]
		for _, figure := range []*float64{i.Busy, i.NAV, i.Airtime} {
			if figure != nil && (*figure < 0 || *figure > 1) {
				t.Fatalf("a load is %v", *figure)
			}
		}
		// Past the load window, so that a figure which overshoots is not caught on its way up.
		return next > 2500*time.Millisecond && i.Busy != nil && *i.Busy > load-0.05 && *i.Busy < load+0.05
	})
}

func TestLoadFromOddFrames(t *testing.T) {
	const ms = time.Millisecond
	type air struct {
		load      float64
		frames    func(at time.Duration) [][]byte
		malformed uint64 // of every frames
		every     uint64
	}
	each(t, map[string]air{
		"CTS alone": {0.6, func(at time.Duration) [][]byte { return [][]byte{cts(at, 6*ms)} }, 0, 1},
		"overlapping": {0.7, func(at time.Duration) [][]byte {
			return [][]byte{cts(at, 5*ms), cts(at+ms, 2*ms), cts(at+2*ms, 5*ms)}
		}, 0, 1},
		"five times the channel": {1, func(at time.Duration) [][]byte { return [][]byte{cts(at, 25*ms), cts(at+ms, 25*ms)} }, 0, 1},
		"bad radiotap headers": {0.4, func(at time.Duration) [][]byte {
			with := func(offset int, bytes ...byte) []byte {
				return slices.Replace(cts(at, 9*ms), offset, offset+len(bytes), bytes...)
			}
			return [][]byte{
				cts(at, 4*ms),
				cts(at, 9*ms)[:14],  // cut short
				with(0, 9),          // of an unknown version
				with(2, 0xff, 0xff), // longer than the frame
				with(2, 3),          // shorter than any header
				with(4, slices.Repeat([]byte{0xff}, 23)...), // whose bitmaps never end
			}
		}, 5, 6},
	}, func(t *testing.T, c air) {
		node := testbed.New(t, "a").Node("a")
		node.Start()

		playUntil(t, node, c.load, c.frames)

		awaitStatus(t, node, "each bad frame counted, and no other", func(s control.Status) bool {
			i := s.Interfaces[0]
			return i.FramesMalformed*c.every == i.Frames*c.malformed
		})
	})
}

func TestLostMonitorIsUnknownAndReopened(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-relay-z")
	a, relay, z := mesh.Node("a"), mesh.Node("relay"), mesh.Node("z")
	mesh.Start()
	streams := converse(a, z)
	loseAndRegain := func(command string, restore func()) {
		relay.Run(command)
		within(t, recovery, "noticing "+command, func() {
			awaitStatus(t, relay, "an unknown load", func(s control.Status) bool { return s.Busy == nil && s.Interfaces[0].Monitor == nil })
		})
		streams.await(30)

		restore()
		within(t, recovery, "reopening", func() {
			awaitStatus(t, relay, "a load", func(s control.Status) bool { return s.Busy != nil })
		})
		defer relay.Monitor().Congest(0.2)()
		relay.Daemon.AwaitBusy(0.2)
	}

	loseAndRegain("ip link set mon0 down", func() { relay.Run("ip link set mon0 up") })
	loseAndRegain("ip link delete mon0", relay.Radios[0].ReplugMonitor)

	streams.expectNoLoss(t)
}
