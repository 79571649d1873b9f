package testbed

import (
	"fmt"
	"net/netip"
	"slices"
	"time"
)

const (
	probeInterval = 20 * time.Millisecond
	probeCount    = int(10 * time.Minute / probeInterval)
)

// Probes measures outages, with an echo request every 20 ms until the test ends.
type Probes struct {
	node  *Node
	pings *Pings
}

// Probe starts probes of any address, and waits for the first answer.
func (n *Node) Probe(to netip.Addr) *Probes {
	n.t.Helper()
	anySource := netip.IPv4Unspecified()
	if to.Is6() {
		anySource = netip.IPv6Unspecified()
	}
	p := &Probes{n, n.startPings(anySource, to, probeCount, probeInterval)}
	p.Await()
	return p
}

// Await waits for the answer to a probe that is sent from now on.
func (p *Probes) Await() {
	p.node.t.Helper()
	next := min(probeCount, int(time.Since(p.pings.began)/probeInterval)+1)
	Eventually(p.node.t, func() error {
		if !slices.ContainsFunc(p.pings.Answers()[next:], func(at time.Duration) bool { return at > 0 }) {
			return fmt.Errorf("%v does not answer %s", p.pings.to, p.node.Name)
		}
		return nil
	})
}

// LongestGap waits as [Probes.Await] does, and returns the longest time between two answers so far.
func (p *Probes) LongestGap() (gap time.Duration) {
	p.node.t.Helper()
	p.Await()
	answers := slices.DeleteFunc(p.pings.Answers(), func(at time.Duration) bool { return at == 0 })
	slices.Sort(answers)
	for i := range len(answers) - 1 {
		gap = max(gap, answers[i+1]-answers[i])
	}
	return gap
}
