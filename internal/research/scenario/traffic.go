package scenario

import (
	"fmt"
	"slices"
	"time"

	"mcrd/internal/research/world"
)

// traffic gathers the flows: the file's, then the inline ones. Random ones follow in each world.
func (b *builder) traffic(s *Scenario) {
	if len(b.doc.Flows) > maxFlows {
		b.failf(fmt.Sprint("flow.", maxFlows), "there are %d flows; the limit is %d", len(b.doc.Flows), maxFlows)
		return
	}
	t := b.doc.Traffic
	usual := world.Flow{
		Kind:  choose(b, "traffic.kind", t.Kind, world.CBR, world.Poisson, world.TCP, world.Ping),
		Rate:  within(b, "traffic.rate", t.Rate, minRate, maxRate),
		Size:  within(b, "traffic.size", t.Size, 1, maxPayload),
		Start: within(b, "traffic.start", t.Start.Duration, 0, maxDuration),
		Stop:  s.fixed.Duration,
		ECN:   t.ECN,
	}
	if b.has("traffic.stop") {
		usual.Stop = within(b, "traffic.stop", t.Stop.Duration, usual.Start+time.Millisecond, maxDuration)
	}
	if !b.has("traffic.start") && usual.Start >= s.fixed.Duration {
		usual.Start = 0
	}
	if b.has("traffic.file") {
		b.fileFlows(s, usual)
	}
	for i, table := range b.doc.Flows {
		b.inlineFlow(s, fmt.Sprintf("flow.%d.", i), table, usual)
	}
	b.randomFlows(s, usual)
	b.refuseUnusedOverrides(s)

	if n := len(s.fixed.Flows) + s.random.count; n > maxFlows {
		b.failf("traffic.flows", "there are %d flows; the limit is %d", n, maxFlows)
	}
	offered := float64(s.random.count) * packets(s.random.startingAt(s.random.usual.Start))
	for _, f := range s.fixed.Flows {
		offered += packets(f)
	}
	if offered > maxPackets {
		b.failf("duration", "the flows would send %.0f packets in this time; the limit is %.0f", offered, maxPackets)
	}
}

// refuseUnusedOverrides catches a sweep that would give the same result at every point.
func (b *builder) refuseUnusedOverrides(s *Scenario) {
	for _, name := range []string{"kind", "rate", "size", "ecn", "start", "stop"} {
		taken := b.has("traffic.flows") || b.has("traffic.file") && name != "start" && name != "stop"
		for i := range b.doc.Flows {
			taken = taken || !b.has(fmt.Sprintf("flow.%d.%s", i, name))
		}
		if key := "traffic." + name; b.overridden(key) && !taken {
			b.failf(key, "no flow takes its %s from [traffic]; for the first [[flow]], use flow.0.%[1]s", name)
		}
	}
	paced := func(f world.Flow) bool { return f.Kind != world.TCP }
	flows := s.fixed.Flows
	if s.random.count > 0 {
		flows = append(slices.Clip(flows), s.random.usual)
	}
	if b.overridden("traffic.rate") && !b.overridden("traffic.kind") && len(flows) > 0 && !slices.ContainsFunc(flows, paced) {
		b.failf("traffic.rate", "every flow is tcp, which finds its own rate")
	}
}

func packets(f world.Flow) float64 { return f.Rate * (f.Stop - f.Start).Seconds() }

// clipFlow ends a flow with the run, and clears what its kind has no use for.
func clipFlow(f world.Flow, duration time.Duration) world.Flow {
	f.Stop = min(f.Stop, duration)
	if f.Kind == world.TCP {
		f.Rate = 0
	} else {
		f.ECN = false
	}
	return f
}

func (b *builder) fileFlows(s *Scenario, usual world.Flow) {
	path := b.path("traffic.file", b.doc.Traffic.File)
	for _, f := range readOnce(b, b.flowFiles, "traffic.file", path, maxFlowsBytes, parseFlows) {
		if n := max(f.Src, f.Dst); n >= s.layout.count {
			b.err = fmt.Errorf("%s:%d: %w", path, f.line, noSuchNode(n, s.layout.count))
			return
		}
		f.Kind, f.ECN = usual.Kind, usual.ECN
		if b.has("traffic.rate") {
			f.Rate = usual.Rate
		}
		if b.has("traffic.size") {
			f.Size = usual.Size
		}
		if f.Start < s.fixed.Duration {
			s.fixed.Flows = append(s.fixed.Flows, clipFlow(f.Flow, s.fixed.Duration))
		}
	}
	if len(s.fixed.Flows) == 0 {
		b.failf("duration", "the run ends at %v, before any flow of %s starts", s.fixed.Duration, path)
	}
}

func (b *builder) inlineFlow(s *Scenario, key string, t flowTable, f world.Flow) {
	b.require(key, "src", "dst")
	f.Src, f.Dst, f.Background = b.node(s, key+"src", t.Src), b.node(s, key+"dst", t.Dst), t.Background
	if f.Src == f.Dst {
		b.failf(key+"dst", "src and dst are both node %d", f.Src)
	}
	if b.has(key + "kind") {
		f.Kind = choose(b, key+"kind", t.Kind, world.CBR, world.Poisson, world.TCP, world.Ping)
	}
	if b.has(key + "rate") {
		if f.Rate = within(b, key+"rate", t.Rate, minRate, maxRate); f.Kind == world.TCP {
			b.failf(key+"rate", "a tcp flow finds its own rate; leave this key out")
		}
	}
	if b.has(key + "size") {
		f.Size = within(b, key+"size", t.Size, 1, maxPayload)
	}
	if b.has(key + "ecn") {
		if f.ECN = t.ECN; f.ECN && f.Kind != world.TCP {
			b.failf(key+"ecn", "only a tcp flow answers to ECN")
		}
	}
	if b.has(key + "start") {
		f.Start = within(b, key+"start", t.Start.Duration, 0, maxDuration)
	}
	if b.has(key + "stop") {
		f.Stop = within(b, key+"stop", t.Stop.Duration, 0, maxDuration)
	}
	if b.pastTheEnd(key+"start", f.Start) {
		return
	}
	if f.Stop <= f.Start {
		b.failf(key+"stop", "the flow stops at %v, which is not after its start at %v", f.Stop, f.Start)
	}
	s.fixed.Flows = append(s.fixed.Flows, clipFlow(f, s.fixed.Duration))
}
