package metric

// congestionFactor enlarges an access delay that is past the threshold (Zhao et al. §3.2.3).
const congestionFactor = 10

// delay is PARMA's metric (Zhao et al., eq. 3), in milliseconds: each link's sending time,
// plus each relay's wait for a channel that is taken for an M/M/1 queue.
type delay struct {
	mediumTime
	threshold float64
}

func newDelay(t Tuning) Metric {
	return delay{mediumTime{8 * float64(t.PacketSize), t.Margin}, t.AccessThreshold.Seconds() * 1000}
}

func (d delay) Extend(c Cost, s Step) Cost {
	sending := d.sending(s)
	if s.Last {
		return c + Cost(sending)
	}
	service := sending
	if s.FrameTime > 0 {
		service = s.FrameTime.Seconds() * 1000
	}
	access := service * s.Busy / max(1-s.Busy, leastIdle)
	if access > d.threshold {
		access *= congestionFactor
	}
	return c + Cost(sending+access)
}

func (delay) Traits() Traits { return Traits{WeighsLinks: true, ReadsFrameTime: true} }
