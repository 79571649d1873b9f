package radio

import (
	"context"
	"net/netip"
	"time"

	"mcrd/internal/linkstate"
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

// A report is the radio's account of a unicast data frame of its own.
type report struct {
	nav.Frame
	destination netip.Addr // of the packet within, if that can be read
	lost        string     // the packet, if the frame failed
}

func (r *Radio) startCapture(ctx context.Context, name string, conn *monitor.Conn) *capture {
	ctx, stop := context.WithCancel(ctx)
	c := &capture{radio: r, name: name, conn: conn, stop: stop, done: make(chan struct{})}
	r.mu.Lock()
	r.state.Monitor, r.trafficUntil = name, 0
	r.meter = linkstate.NewMeter(r.meter.Self, linkstate.Metering{Window: r.opts.Window, Own: true})
	r.mu.Unlock()

	go func() {
		err := c.run(ctx)
		_ = conn.Close()
		r.mu.Lock()
		r.state.Monitor = ""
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
		r.meter.Observe(at, &f)
		if !f.Sent {
			r.hearing.heard()
		}
		if f.Damaged {
			continue
		}
		if f.Kind != nav.RTS && f.Kind != nav.CTS && f.Kind != nav.CFEnd {
			r.trafficUntil = at + r.opts.Window
		}
		if f.Kind == nav.Data {
			c.observeData(&f, p.Data)
		}
	}
}

// observeData takes an undamaged data frame. The caller holds the Radio's lock.
func (c *capture) observeData(f *nav.Frame, data []byte) {
	r := c.radio
	switch group := f.Receiver.IsGroup(); {
	case f.Sent && !group && !f.NoAck:
		body, sent := nav.Body(c.conn.LinkType(), data), report{Frame: *f}
		if _, sent.destination = addresses(body); f.Failed {
			sent.lost = wholePacket(body)
		}
		c.sent = append(c.sent, sent)
	case !f.Sent && group:
		// No router forwards a limited broadcast, so its source is the neighbour itself.
		if source, to := addresses(nav.Body(c.conn.LinkType(), data)); toEveryNeighbour(to) {
			r.noteBroadcaster(source, f.Transmitter)
		}
	}
}
