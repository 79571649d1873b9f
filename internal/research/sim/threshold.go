package sim

// A thresholdRouter has a break threshold: frames may be lost before it takes a link for broken.
type thresholdRouter interface {
	BreakThreshold(to, dst int) int
}

// sampleThresholds reads the break threshold of each link on an active flow's whole path.
func (net *network) sampleThresholds() {
	now := net.clock.Now()
	for _, f := range net.flows {
		path, _ := net.follow(f.Src, f.Dst)
		if now < f.Start || now >= f.Stop || path[len(path)-1] != f.Dst {
			continue
		}
		for i, to := range path[1:] {
			if r, ok := net.nodes[path[i]].router.(thresholdRouter); ok {
				net.tally.Threshold(r.BreakThreshold(to, f.Dst))
			}
		}
	}
}
