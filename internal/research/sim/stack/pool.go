package stack

// A Pool makes data packets and their copies, and reuses their memory. The zero value is ready.
type Pool struct {
	packets []*Packet
	data    []*Data
}

// New returns the first copy of a data packet.
func (pool *Pool) New(p Packet, d Data) *Packet {
	p.Data = take(&pool.data)
	d.copies = p.Data.copies[:0]
	*p.Data = d
	return pool.hold(p)
}

// Copy returns the copy that a node has received.
func (pool *Pool) Copy(sent *Packet, at int) *Packet {
	p := pool.hold(*sent)
	p.At, p.From, p.Rerouted = at, sent, false
	return p
}

// Release lets go of a copy, and reports whether it was the last one held. The packet's
// copies and its Data are then good only until the pool is next asked for one.
func (pool *Pool) Release(p *Packet) (last bool) {
	d := p.Data
	if d.held--; d.held > 0 {
		return false
	}
	pool.packets, pool.data = append(pool.packets, d.copies...), append(pool.data, d)
	return true
}

func (pool *Pool) hold(value Packet) *Packet {
	p := take(&pool.packets)
	*p = value
	p.Data.copies = append(p.Data.copies, p)
	p.Data.held++
	return p
}

func take[T any](free *[]*T) *T {
	last := len(*free) - 1
	if last < 0 {
		return new(T)
	}
	v := (*free)[last]
	*free = (*free)[:last]
	return v
}
