package tcp

// A Receiver acknowledges data and puts it in order.
type Receiver struct {
	send  func(Segment)
	next  int64
	early map[int64]struct{} // beyond a gap; the sender's window bounds it
	echo  bool
}

// NewReceiver returns a receiver whose acknowledgements leave through send.
func NewReceiver(send func(Segment)) *Receiver {
	return &Receiver{send: send, early: map[int64]struct{}{}}
}

// Receive takes a data segment and reports whether this is its first copy.
func (r *Receiver) Receive(seg Segment) (fresh bool) {
	// A segment with both flags reports new congestion (RFC 3168 §6.1.3).
	r.echo = seg.CE || r.echo && !seg.CWR

	_, held := r.early[seg.Seq]
	fresh = seg.Seq >= r.next && !held
	switch {
	case seg.Seq == r.next:
		r.advance()
	case fresh:
		r.early[seg.Seq] = struct{}{}
	}
	r.send(Segment{Seq: r.next, Ack: true, ECE: r.echo})
	return fresh
}

func (r *Receiver) advance() {
	for held := true; held; _, held = r.early[r.next] {
		delete(r.early, r.next)
		r.next++
	}
}
