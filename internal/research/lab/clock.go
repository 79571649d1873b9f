package lab

import (
	"fmt"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"mcrd/internal/research/medium/event"
)

const (
	// stride is the least time between wake-ups. Events that fall within it keep their exact
	// times on the medium, and only reach the kernels late.
	stride = 200 * time.Microsecond
	// LateAfter is the lag from which the lab counts as behind real time. It is half of the
	// time that AODV allows for one hop.
	LateAfter = 20 * time.Millisecond
)

// A Pace says how well the medium kept real time.
type Pace struct {
	// Behind is the time that it spent more than LateAfter late, and Worst its greatest lag.
	Behind, Worst time.Duration
	// Lag is the sum of its lags, over so many Steps.
	Lag   time.Duration
	Steps int64
}

// A clock makes an event queue follow real time. It sleeps on a timerfd, because an idle Go
// program's own timers are only good to a millisecond, which is longer than most frames.
type clock struct {
	timer *os.File
	fd    int // the timer's

	mu     sync.Mutex
	events event.Queue
	epoch  time.Time     // zero until the start
	alarm  time.Duration // for which the timer was last set
	closed bool
	pace   Pace
}

func newClock() (*clock, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_CLOEXEC|unix.TFD_NONBLOCK)
	if err != nil {
		return nil, os.NewSyscallError("timerfd_create", err)
	}
	return &clock{timer: os.NewFile(uintptr(fd), "timerfd"), fd: fd}, nil
}

func (c *clock) start() { c.do(func() { c.epoch = time.Now() }) }

// run fires events until the clock is closed.
func (c *clock) run() {
	var expiries [8]byte
	for {
		if _, err := c.timer.Read(expiries[:]); err != nil {
			return
		}
		c.do(func() {})
	}
}

// do brings the events up to the present and calls f, unless the clock is closed.
func (c *clock) do(f func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return
	}
	if !c.epoch.IsZero() {
		c.advance(time.Since(c.epoch))
	}
	f()
	if !c.epoch.IsZero() {
		c.arm()
	}
}

// read calls f while nothing else happens.
func (c *clock) read(f func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	f()
}

func (c *clock) advance(now time.Duration) {
	if due, ok := c.events.Next(); ok && due <= now {
		lag := now - due
		c.pace.Steps++
		c.pace.Lag += lag
		c.pace.Worst = max(c.pace.Worst, lag)
		if lag > LateAfter {
			c.pace.Behind += lag
		}
	}
	c.events.RunUntil(now)
}

func (c *clock) arm() {
	due, ok := c.events.Next()
	now := c.events.Now()
	if due = max(due, now+stride); !ok || c.alarm > now && c.alarm <= due {
		return
	}
	c.alarm = due
	wait := max(due-time.Since(c.epoch), time.Microsecond)
	// This fails only for a bad descriptor or a negative time.
	_ = unix.TimerfdSettime(c.fd, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(int64(wait))}, nil)
}

func (c *clock) close() error {
	c.read(func() { c.closed = true })
	return c.timer.Close()
}

// A paceWatch turns lateness into occasional warnings.
type paceWatch struct {
	reported   time.Duration // of Pace.Behind
	quietUntil time.Duration
}

// look returns a warning, or nothing. A single hiccup is not worth one.
func (w *paceWatch) look(now time.Duration, p Pace) string {
	const worthSaying, spacing = 200 * time.Millisecond, 10 * time.Second
	if p.Behind-w.reported < worthSaying || now < w.quietUntil {
		return ""
	}
	w.reported, w.quietUntil = p.Behind, now+spacing
	return fmt.Sprintf("the lab has been behind real time for %v of %v, by up to %v, which adds delay and loss; "+
		"free a processor, or use fewer nodes or less traffic",
		p.Behind.Round(time.Millisecond), now.Round(100*time.Millisecond), p.Worst.Round(time.Millisecond))
}
