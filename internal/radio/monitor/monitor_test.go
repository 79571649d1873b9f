package monitor

import (
	"bytes"
	"errors"
	"os"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"mcrd/internal/radio/monitor/monitortest"
	"mcrd/pkg/nav"
	"mcrd/test/testenv"
)

// listen opens a TAP as mon0, in a namespace of its own.
func listen(t testing.TB, hardware int) (ns *testenv.NS, tap *os.File, c *Conn) {
	ns = testenv.Namespace(t)
	ns.Do(func() {
		tap = monitortest.TAP(t, "mon0", hardware)
		var err error
		if c, err = Open("mon0"); err != nil {
			t.Fatal(err)
		}
	})
	t.Cleanup(func() { c.Close() })
	if err := c.SetReadDeadline(time.Now().Add(time.Minute)); err != nil {
		t.Fatal(err)
	}
	return ns, tap, c
}

func play(t testing.TB, tap *os.File, frame []byte, times int) {
	for range times {
		if _, err := tap.Write(frame); err != nil {
			t.Fatal(err)
		}
	}
}

func read(t testing.TB, c *Conn) []Packet {
	packets, err := c.Read()
	if err != nil {
		t.Fatal(err)
	}
	return packets
}

func TestLinkTypeFollowsHardwareType(t *testing.T) {
	for hardware, want := range map[int]nav.LinkType{
		unix.ARPHRD_IEEE80211_RADIOTAP: nav.Radiotap,
		unix.ARPHRD_IEEE80211_PRISM:    nav.Prism,
		unix.ARPHRD_IEEE80211:          nav.Bare,
	} {
		if _, _, c := listen(t, hardware); c.LinkType() != want {
			t.Errorf("hardware type %d gave link type %d, want %d", hardware, c.LinkType(), want)
		}
	}
}

func TestLongFramesAreCutButKeepTheirLength(t *testing.T) {
	_, tap, c := listen(t, unix.ARPHRD_IEEE80211_RADIOTAP)
	for _, length := range []int{18, SnapLength, SnapLength + 1, 4000} {
		frame := bytes.Repeat([]byte{byte(length)}, length)
		play(t, tap, frame, 1)
		if p := read(t, c)[0]; p.Length != length || !bytes.Equal(p.Data, frame[:min(length, SnapLength)]) {
			t.Errorf("a frame of %d bytes came as %d of %d", length, len(p.Data), p.Length)
		}
	}
}

func TestTimeIsOfArrivalNotOfReading(t *testing.T) {
	_, tap, c := listen(t, unix.ARPHRD_IEEE80211_RADIOTAP)
	const pause = 100 * time.Millisecond
	time.Sleep(pause) // the kernel turns stamping on in the background
	before := time.Now()
	play(t, tap, make([]byte, 20), 1)
	after := time.Now()
	time.Sleep(pause)
	if at := read(t, c)[0].Time; at.Before(before.Add(-pause/2)) || at.After(after.Add(pause/2)) {
		t.Errorf("the frame is stamped %v after it was written", at.Sub(before))
	}
}

func TestSmallStepOfTheWallClockTakesNoFrameBack(t *testing.T) {
	var b batch
	now := time.Now()
	first := b.arrival(unix.NsecToTimespec(now.UnixNano()), now)
	// The next was stamped just before a step of 3 s, and is read just after.
	now = now.Add(10 * time.Millisecond)
	if second := b.arrival(unix.NsecToTimespec(now.Add(-3*time.Second).UnixNano()), now); second.Before(first) {
		t.Errorf("it came %v before the first", first.Sub(second))
	}
}

func TestAgeSurvivesTheWallClock(t *testing.T) {
	now := time.Unix(1<<31+100, 500) // in 2038, just after 32 bits of seconds have wrapped
	for name, tt := range map[string]struct{ before, want time.Duration }{
		"queued":            {1500 * time.Millisecond, 1500 * time.Millisecond},
		"clock set back":    {-time.Hour, 0},
		"clock set forward": {time.Hour, 0},
	} {
		at := now.Add(-tt.before)
		wrapped := unix.NsecToTimespec(int64(int32(at.Unix())) * 1e9)
		wrapped.Nsec = unix.NsecToTimespec(int64(at.Nanosecond())).Nsec
		if got := age(wrapped, now); got != tt.want {
			t.Errorf("%s: age %v, want %v", name, got, tt.want)
		}
	}
}

func TestOverflowIsCounted(t *testing.T) {
	_, tap, c := listen(t, unix.ARPHRD_IEEE80211_RADIOTAP)
	const written = 10_000
	play(t, tap, make([]byte, 1500), written)
	dropped, err := c.Dropped()
	if err != nil || dropped == 0 {
		t.Fatalf("Dropped() = %d, %v; want some", dropped, err)
	}
	got := 0
	for got < written-int(dropped) {
		got += len(read(t, c))
	}
	if got+int(dropped) != written {
		t.Errorf("%d frames read and %d dropped, of %d", got, dropped, written)
	}
}

func TestReadDoesNotAllocate(t *testing.T) {
	_, tap, c := listen(t, unix.ARPHRD_IEEE80211_RADIOTAP)
	frame := make([]byte, 100)
	if n := testing.AllocsPerRun(100, func() { play(t, tap, frame, 3); read(t, c) }); n != 0 {
		t.Errorf("%v allocations for each read", n)
	}
}

func TestReadEnds(t *testing.T) {
	for command, want := range map[string]error{"down": ErrDown, "delete": ErrDown, "deadline": os.ErrDeadlineExceeded} {
		ns, _, c := listen(t, unix.ARPHRD_IEEE80211_RADIOTAP)
		ended := make(chan error)
		go func() { _, err := c.Read(); ended <- err }()
		switch command {
		case "down":
			ns.Run(t, "ip", "link", "set", "mon0", "down")
		case "delete":
			ns.Run(t, "ip", "link", "delete", "mon0")
		default:
			_ = c.SetReadDeadline(time.Now())
		}
		if err := <-ended; !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", command, err, want)
		}
	}
}

func TestOpenNamesTheCause(t *testing.T) {
	ns, _, _ := listen(t, unix.ARPHRD_IEEE80211_RADIOTAP)
	ns.Run(t, "ip", "link", "set", "mon0", "down")
	ns.Do(func() {
		for name, want := range map[string]error{
			"mon0": ErrDown, "lo": ErrNotMonitor, "mon9": ErrMissing, "": ErrMissing, "longer-than-any-name": ErrMissing,
		} {
			if _, err := Open(name); !errors.Is(err, want) {
				t.Errorf("Open(%q): got %v, want %v", name, err, want)
			}
		}
	})
}

// BenchmarkRead compares the cost of taking a queued frame with that of the library's own read.
func BenchmarkRead(b *testing.B) {
	frame, buffer := make([]byte, 1500), make([]byte, SnapLength)
	run := func(name string, take func(*testing.B, *Conn) int) {
		b.Run(name, func(b *testing.B) {
			_, tap, c := listen(b, unix.ARPHRD_IEEE80211_RADIOTAP)
			b.ReportAllocs()
			b.ResetTimer()
			for done := 0; done < b.N; {
				b.StopTimer()
				const queued = 8 * BatchSize
				play(b, tap, frame, queued)
				b.StartTimer()
				for end := done + queued; done < end; {
					done += take(b, c)
				}
			}
		})
	}
	run("batched", func(b *testing.B, c *Conn) int { return len(read(b, c)) })
	run("ReadFrom", func(b *testing.B, c *Conn) int {
		if _, _, err := c.conn.ReadFrom(buffer); err != nil {
			b.Fatal(err)
		}
		return 1
	})
}
