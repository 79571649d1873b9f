package sim

import (
	"testing"

	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim/stack"
)

// dictated is a router that claims one source route for every destination.
type dictated struct {
	stack.Router

	route []int
}

func (d dictated) SourceRoute(int) []int { return d.route }

type listed []int

func (l listed) SourceRoute() []int { return l }
func (listed) Size() int            { return 0 }

func TestASourceRouteLoopsOnlyIfItRepeatsANode(t *testing.T) {
	s, err := scenario.Parse("test.toml", []byte(`nodes = {layout = "chain", count = 3}`))
	if err != nil {
		t.Fatal(err)
	}
	p, err := newProtocol("dsr", nil)
	if err != nil {
		t.Fatal(err)
	}
	for want, route := range map[int64][]int{0: {0, 1, 2}, 2: {0, 1, 0, 2}} {
		net, err := newNetwork(new(s.World(1)), p, Options{})
		if err != nil {
			t.Fatal(err)
		}
		source := net.nodes[0]
		source.router = dictated{source.router, route}
		source.RouteChanged(2)
		source.Transmit(1, &stack.Packet{Size: 20, Header: listed(route)})
		if got := net.finish().Loops; got != want {
			t.Errorf("choosing and using %v counted %d loops, want %d", route, got, want)
		}
	}
}
