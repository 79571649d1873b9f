package ns3

import (
	"context"
	"fmt"
	"time"
)

// A Mesh is a square grid under AODV, on the simulator's default channel.
// Flow i goes from node i to the node opposite, from second 1 + i/10 on.
type Mesh struct {
	Radio
	// Side is in nodes, and Spacing in metres.
	Side, Spacing int
	// Each flow has a Rate in packets a second.
	Flows, Rate, Payload int
	Duration             time.Duration
}

// Play plays the mesh, and returns how many packets arrive and the processor time that it takes.
func (m Mesh) Play(ctx context.Context, p *Programs) (delivered int, cost time.Duration, err error) {
	figure, cost, err := p.run(ctx, "mesh", fmt.Sprintf("%v --side=%d --spacing=%d --flows=%d --rate=%d --payload=%d --duration=%vs",
		m.Radio, m.Side, m.Spacing, m.Flows, m.Rate, m.Payload, m.Duration.Seconds()))
	return int(figure), cost, err
}
