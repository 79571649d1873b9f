package aodv

// A Seq is a destination sequence number. Numbers compare on a circle (RFC 3561 §6.1),
// except that 0 stands for "none known" and comes before all others.
type Seq uint32

func (s Seq) after(t Seq) bool {
	return s != 0 && (t == 0 || int32(s-t) > 0)
}

func (s Seq) next() Seq { return max(s+1, 1) }

// atLeast returns t, unless s is past it.
func (s Seq) atLeast(t Seq) Seq {
	if t == 0 || s.after(t) {
		return s
	}
	return t
}
