package ns3

import (
	"context"
	"fmt"
)

// A Cell is saturated senders of UDP on a circle, and their receiver at its centre.
type Cell struct {
	Radio
	Payload, Senders int
	// Radius is in metres, and each sender stands farther out than the last by Stretch.
	// Within 1 m all of ns-3's signals are equally strong.
	Radius, Stretch float64
	// Pairs gives each sender a receiver of its own.
	Pairs bool
}

// String gives the options of cell.cc.
func (c Cell) String() string {
	return fmt.Sprintf("%v --payload=%d --senders=%d --radius=%v --stretch=%v --pairs=%t", c.Radio, c.Payload, c.Senders, c.Radius, c.Stretch, c.Pairs)
}

// Collides reports whether A-MPDUs collide, so that goodput varies much from one moment to the next.
func (c Cell) Collides() bool { return c.Senders > 1 && !c.RTS }

// turns is how many A-MPDUs are measured. It keeps the standard error near 1%.
func (c Cell) turns() int {
	if c.Collides() {
		return 2000
	}
	return 400
}

// Play plays the cell, and returns the payload that arrives in Mb/s.
func (c Cell) Play(ctx context.Context, p *Programs) (goodput float64, err error) {
	goodput, _, err = p.run(ctx, "cell", fmt.Sprintf("%v --turns=%d", c, c.turns()))
	return goodput, err
}
