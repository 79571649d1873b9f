package testbed

import (
	"context"
	"encoding/binary"
	"fmt"
	"net"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"mcrd/test/testenv"
)

// A Monitor is a TAP device that passes for a radio's monitor interface. The daemon hears on it
// whatever the test plays, and nothing else.
type Monitor struct {
	Name string

	t     testing.TB
	radio *Radio
	tap   *os.File
	epoch time.Time // when the radio's TSF timer was zero
}

func newMonitor(r *Radio) *Monitor {
	t := r.node.t
	t.Helper()
	m := &Monitor{Name: fmt.Sprint("mon", r.channel), t: t, radio: r, epoch: time.Now()}
	r.node.NS.Do(func() {
		var err error
		m.tap, err = os.OpenFile("/dev/net/tun", os.O_WRONLY, 0)
		testenv.Must(t, err)
		t.Cleanup(func() { testenv.Must(t, m.tap.Close()) })
		request, err := unix.NewIfreq(m.Name)
		testenv.Must(t, err)
		request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI)
		testenv.Must(t, unix.IoctlIfreq(int(m.tap.Fd()), unix.TUNSETIFF, request))
		testenv.Must(t, unix.IoctlSetInt(int(m.tap.Fd()), unix.TUNSETLINK, unix.ARPHRD_IEEE80211_RADIOTAP))
	})
	r.node.Run("ip link set " + m.Name + " mtu 16000 up")
	return m
}

// Hear plays one frame, which starts with its radiotap header.
func (m *Monitor) Hear(frame []byte) {
	if _, err := m.tap.Write(frame); err != nil {
		m.t.Errorf("playing a frame on %s of %s: %v", m.Name, m.radio.node.Name, err)
	}
}

// Congest plays strangers' RTS and CTS frames that reserve the given share of the time, until
// stop is called or the test ends.
func (m *Monitor) Congest(share float64) (stop func()) {
	const period, ctsDelay = 10 * time.Millisecond, 44 * time.Microsecond
	reserved := time.Duration(share * float64(period))
	sender, receiver := net.HardwareAddr{2, 0xff, 0, 0, 0, 1}, net.HardwareAddr{2, 0xff, 0, 0, 0, 2}

	// Frames carry the time at which they were due, so a stall here makes a batch, as a driver
	// does, and leaves the load as it was.
	next := time.Since(m.epoch)
	return every(m.t, period, func() {
		for ; next < time.Since(m.epoch); next += period {
			m.Hear(slices.Concat(receivedAt(next), macHeader(frameRTS, reserved, receiver, sender)))
			m.Hear(slices.Concat(receivedAt(next+ctsDelay), macHeader(frameCTS, reserved-ctsDelay, sender)))
		}
	})
}

// ReportFailure plays the status that mac80211 gives for a unicast to a neighbour that was never
// acknowledged.
func (m *Monitor) ReportFailure(to *Node) {
	const present, failed, retries = 1<<bitRate | 1<<bitTxFlags | 1<<bitDataRetries, 1, 7
	bssid := net.HardwareAddr{2, 0xff, 0, 0, 0, 0}
	sequenceControl, snapIPv4 := []byte{0, 0}, []byte{0xaa, 0xaa, 3, 0, 0, 0, 8, 0}
	m.Hear(slices.Concat(
		radiotap(present, []byte{rate24Mbps, 0, failed, 0, retries}),
		macHeader(frameData, 44*time.Microsecond, to.radioOn(m.radio.channel).MAC, m.radio.MAC, bssid),
		sequenceControl, snapIPv4, make([]byte, 64)))
}

// Radiotap's presence bits and rate, and the first byte of an 802.11 frame.
const (
	bitTSFT        = 0
	bitRate        = 2
	bitTxFlags     = 15
	bitDataRetries = 17
	rate24Mbps     = 48

	frameData = 0x08
	frameRTS  = 0xb4
	frameCTS  = 0xc4
)

func radiotap(present uint32, fields []byte) []byte {
	header := binary.LittleEndian.AppendUint16([]byte{0, 0}, uint16(8+len(fields)))
	return append(binary.LittleEndian.AppendUint32(header, present), fields...)
}

func receivedAt(tsf time.Duration) []byte {
	return radiotap(1<<bitTSFT|1<<bitRate, append(binary.LittleEndian.AppendUint64(nil, uint64(tsf.Microseconds())), rate24Mbps))
}

func macHeader(kind byte, duration time.Duration, addrs ...net.HardwareAddr) []byte {
	header := binary.LittleEndian.AppendUint16([]byte{kind, 0}, uint16(duration.Microseconds()))
	return append(header, slices.Concat(addrs...)...)
}

// every calls f now and at each interval, on another goroutine, until stop or the end of the test.
func every(t testing.TB, interval time.Duration, f func()) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		for tick := time.Tick(interval); ctx.Err() == nil; {
			f()
			select {
			case <-tick:
			case <-ctx.Done():
			}
		}
	})
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}
