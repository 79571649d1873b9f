package radio

import (
	"context"
	"time"

	"mcrd/internal/radio/monitor"
	"mcrd/pkg/nav"
)

// gather is how long frames are left to collect on a busy channel, so that they cost one system
// call between them. They carry the kernel's timestamps, so the wait does not blur the load.
const gather = 15 * time.Millisecond

// A capture is the goroutine that reads one open monitor, until that fails or is closed.
type capture struct {
	radio *Radio
	name  string
	conn  *monitor.Conn
	stop  context.CancelFunc
	done  chan struct{}

	// sent holds the reports on transmissions in the present batch.
	sent []report
}

func (r *Radio) startCapture(ctx context.Context, name string, conn *monitor.Conn) *capture {
	ctx, stop := context.WithCancel(ctx)
	c := &capture{radio: r, name: name, conn: conn, stop: stop, done: make(chan struct{})}
	r.mu.Lock()
	r.state.Monitor = name
	r.view.StartMonitor()
	r.mu.Unlock()

	go func() {
		err := c.run(ctx)
		_ = conn.Close()
		r.mu.Lock()
		r.state.Monitor = ""
		r.view.StopMonitor()
		r.mu.Unlock()
		closed := ctx.Err() != nil
		stop()
		close(c.done)
		if !closed {
			r.log.Warn("lost the monitor", "error", err)
			r.wake()
		}
	}()
	return c
}

func (c *capture) close() {
	c.stop()
	_ = c.conn.Close()
	<-c.done
}

func (c *capture) ended() bool {
	select {
	case <-c.done:
		return true
	default:
		return false
	}
}

func (c *capture) run(ctx context.Context) error {
	var previous time.Time
	for {
		packets, err := c.conn.Read()
		if err != nil {
			return err
		}
		full := len(packets) == monitor.BatchSize
		var dropped uint32
		if full {
			// Frames are dropped only from a long queue. A failure here is one of the next Read too.
			dropped, _ = c.conn.Dropped()
		}
		c.observe(packets, dropped)
		for i := range c.sent {
			c.radio.transmitted(ctx, &c.sent[i])
		}
		// A lone frame, such as a beacon on an idle channel, is not worth a second wake-up.
		now := time.Now()
		if !full && now.Sub(previous) < 2*gather {
			time.Sleep(gather)
		}
		previous = now
	}
}

// observe measures a batch, and sets aside the reports on unicast data.
func (c *capture) observe(packets []monitor.Packet, dropped uint32) {
	r := c.radio
	r.mu.Lock()
	defer r.mu.Unlock()
	r.state.Frames += uint64(len(packets))
	r.state.Dropped += uint64(dropped)
	c.sent = c.sent[:0]

	var f nav.Frame
	for _, p := range packets {
		if f.Decode(c.conn.LinkType(), p.Data, p.Length) != nil {
			r.state.Malformed++
			continue
		}
		if f.Frequency != r.frequency && f.Frequency != 0 && r.frequency != 0 {
			continue // heard during a scan, or by a monitor on another radio
		}
		at := max(p.Time.Sub(r.epoch), 0)
		r.view.Observe(at, &f)
		switch {
		case !f.Sent:
			r.hearing.heard()
		case f.Kind == nav.Data && !f.Damaged && !f.NoAck && !f.Receiver.IsGroup():
			c.sent = append(c.sent, newReport(at, &f, nav.Body(c.conn.LinkType(), p.Data)))
		}
	}
}
