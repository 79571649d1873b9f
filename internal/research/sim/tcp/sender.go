package tcp

import (
	"time"

	"mcrd/internal/research/medium/event"
)

const (
	initialWindow = 2 // RFC 5681 §3.1 allows it at any segment size
	dupThreshold  = 3
	untimed       = -1
)

// A Sender always has data, and sends it as fast as congestion control allows.
type Sender struct {
	queue  *event.Queue
	send   func(Segment)
	ecn    bool
	window int64

	running bool
	// unacked <= next <= high. After a timeout, next goes back and high remembers what was sent.
	unacked, next, high int64

	cwnd, ssthresh int64
	credit         int64 // segments acknowledged towards the next step of congestion avoidance

	dupAcks    int
	recovering bool
	partial    bool  // this recovery has seen a partial acknowledgement
	recover    int64 // high when loss was last detected (RFC 6582)
	reduced    int64 // high when the window was last cut; one cut serves all data before it
	oweCWR     bool
	paused     bool // by an echo at the smallest window, until the timer fires

	rtt     estimator
	timed   int64
	timedAt time.Duration
	timer   event.Timer
}

// NewSender returns a sender whose segments leave through send, which must not call back into it.
// window is the receiver's, in segments. With ecn its new data is ECN-capable.
func NewSender(queue *event.Queue, window int64, ecn bool, send func(Segment)) *Sender {
	s := &Sender{
		queue: queue, send: send, ecn: ecn,
		cwnd: initialWindow, window: window, ssthresh: window, recover: -1, reduced: -1,
		rtt: estimator{timeout: minTimeout}, timed: untimed,
	}
	s.timer.Init(queue, s.expire)
	return s
}

// Start begins the transfer.
func (s *Sender) Start() {
	s.running = true
	s.fill()
}

// Stop ends the transfer. Nothing more is sent, not even to replace a loss.
func (s *Sender) Stop() {
	s.running = false
	s.timer.Stop()
}

// RestartSlowStart forgets what the window says of the old path, for use when the route changes.
// A recovery in progress goes on, and ends at the initial window.
func (s *Sender) RestartSlowStart() {
	s.cwnd, s.credit = min(s.cwnd, initialWindow), 0
	s.ssthresh = s.window
	if s.recovering {
		s.ssthresh = initialWindow
	}
}

// Receive takes an acknowledgement.
func (s *Sender) Receive(ack Segment) {
	if !s.running || ack.Seq < s.unacked || ack.Seq > s.high {
		return
	}
	if ack.Seq > s.unacked {
		s.acknowledge(ack)
	} else if s.high > s.unacked {
		s.duplicate()
	}
	if ack.ECE && s.ecn && !s.recovering && ack.Seq > s.reduced {
		s.echoed()
	}
	s.fill()
}

func (s *Sender) acknowledge(ack Segment) {
	acked := ack.Seq - s.unacked
	s.unacked, s.next, s.dupAcks = ack.Seq, max(s.next, ack.Seq), 0
	if s.timed != untimed && ack.Seq > s.timed {
		s.rtt.sample(s.queue.Now() - s.timedAt)
		s.timed = untimed
	}

	switch {
	case s.recovering && ack.Seq < s.recover:
		// RFC 6582 §3.2 step 3. Only the first partial acknowledgement restarts the timer,
		// so that a window with many losses is left to slow start.
		s.cwnd = max(s.cwnd-acked+1, 1)
		s.transmit(s.unacked)
		if s.partial {
			return
		}
		s.partial = true
	case s.recovering:
		s.recovering = false
		s.cwnd = min(s.ssthresh, max(s.next-s.unacked, 1)+1)
	case !ack.ECE:
		s.grow(acked)
	}
	s.restartTimer()
}

// grow opens the window by slow start or congestion avoidance (RFC 5681 §3.1).
func (s *Sender) grow(acked int64) {
	if s.cwnd < s.ssthresh {
		s.cwnd++
	} else if s.credit += acked; s.credit >= s.cwnd {
		s.credit -= s.cwnd
		s.cwnd++
	}
	s.cwnd = min(s.cwnd, s.window)
}

// duplicate handles an acknowledgement of nothing new (RFC 6582 §3.2 step 2).
func (s *Sender) duplicate() {
	if s.recovering {
		s.cwnd++
		return
	}
	s.dupAcks++
	if s.dupAcks != dupThreshold || s.unacked <= s.recover {
		return
	}
	if s.unacked >= s.reduced {
		s.reduce()
	}
	s.recovering, s.partial, s.recover = true, false, s.high
	s.cwnd = s.ssthresh + dupThreshold
	s.transmit(s.unacked)
}

// echoed treats a mark as a loss that needs no retransmission (RFC 3168 §6.1.2).
func (s *Sender) echoed() {
	if s.cwnd == 1 {
		s.paused = true
		s.restartTimer()
	}
	s.reduce()
	s.cwnd = max(s.cwnd/2, 1)
	s.ssthresh = max(s.cwnd, 2)
}

// reduce sets the threshold to half of the data in flight (RFC 5681, eq. 4).
func (s *Sender) reduce() {
	s.ssthresh = max((s.high-s.unacked)/2, 2)
	s.reduced, s.credit, s.oweCWR = s.high, 0, s.ecn
}

func (s *Sender) expire() {
	s.paused = false
	if s.unacked < s.high {
		// Data that an earlier loss already paid for does not lower the threshold again.
		if s.unacked >= s.recover {
			s.reduce()
		}
		s.cwnd, s.next = 1, s.unacked
		s.recovering, s.dupAcks, s.recover, s.reduced = false, 0, s.high, s.high
		s.rtt.backOff()
	}
	s.fill()
}

func (s *Sender) restartTimer() {
	if s.unacked == s.high && !s.paused {
		s.timer.Stop()
		return
	}
	s.timer.After(s.rtt.timeout)
}

func (s *Sender) fill() {
	for !s.paused && s.next-s.unacked < min(s.cwnd, s.window) {
		s.transmit(s.next)
		s.next++
	}
}

func (s *Sender) transmit(seq int64) {
	seg := Segment{Seq: seq, Retransmit: seq < s.high}
	if seg.Retransmit {
		s.timed = untimed // Karn's rule. Nor is a retransmission ECN-capable (RFC 3168 §6.1.5).
	} else {
		seg.ECT, seg.CWR, s.oweCWR = s.ecn, s.oweCWR, false
		s.high++
		if s.timed == untimed {
			s.timed, s.timedAt = seq, s.queue.Now()
		}
	}
	if !s.timer.Pending() {
		s.restartTimer()
	}
	s.send(seg)
}
