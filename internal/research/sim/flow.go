package sim

import (
	"cmp"

	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/sim/stack"
	"mcrd/internal/research/sim/tcp"
	"mcrd/internal/research/world"
)

// initialTTL is Linux's.
const initialTTL = 64

// A flow is an application on one node that sends to another.
type flow struct {
	world.Flow
	net   *network
	index int

	sender   *tcp.Sender
	receiver *tcp.Receiver
}

func (net *network) startFlow(index int, spec world.Flow) *flow {
	f := &flow{Flow: spec, net: net, index: index}
	if f.Kind == world.TCP {
		f.sender = tcp.NewSender(&net.clock, receiveWindow(net.world), f.ECN, func(s tcp.Segment) { f.emit(tcp.HeaderSize, s) })
		f.receiver = tcp.NewReceiver(f.acknowledge)
		net.clock.At(f.Start, f.sender.Start)
		net.clock.At(f.Stop, f.sender.Stop)
		return f
	}
	ScheduleFlow(spec, &net.clock, net.stream(streamFlow, index), func(int) { f.emit(stack.UDPOverhead, tcp.Segment{ECT: f.ECN}) })
	return f
}

// receiveWindow is in segments. It is ns-2's, unless aggregates need more to fill them.
func receiveWindow(w *world.World) int64 {
	if w.Radio.Standard.Aggregates() {
		return 1024
	}
	return 20
}

// activePath is the whole path of a flow that is sending now, or nil. It lasts as that of follow does.
func (f *flow) activePath() []int {
	path, _ := f.net.follow(f.Src, f.Dst)
	if now := f.net.clock.Now(); now < f.Start || now >= f.Stop || path[len(path)-1] != f.Dst {
		return nil
	}
	return path
}

func (f *flow) emit(headers int, s tcp.Segment) {
	now := f.net.clock.Now()
	f.net.tally.Sent(f.index, now)
	f.originate(f.Src, f.Dst, headers+f.Size, s, stack.Data{SentAt: now})
}

// acknowledge sends an acknowledgement, which takes airtime and is in none of the figures.
func (f *flow) acknowledge(s tcp.Segment) {
	f.originate(f.Dst, f.Src, tcp.HeaderSize, s, stack.Data{Settled: true})
}

func (f *flow) originate(src, dst, size int, s tcp.Segment, data stack.Data) {
	data.Flow = f.index
	p := f.net.pool.New(stack.Packet{Src: src, Dst: dst, Size: size, TTL: initialTTL, Segment: s, At: src}, data)
	if n := f.net.nodes[src]; n.down {
		n.Drop(p, outcome.NodeDown)
	} else {
		n.router.Route(p)
	}
}

// deliver takes a packet at either end of the flow.
func (f *flow) deliver(p *stack.Packet) {
	if p.Segment.Ack {
		f.sender.Receive(p.Segment)
		return
	}
	if f.Kind == world.Ping && p.Request == nil {
		f.answer(p)
		return
	}
	fresh := f.receiver == nil || f.receiver.Receive(p.Segment)
	if p.Data.Settled {
		return // another copy came first
	}
	p.Data.Settled = true
	payload := 0
	if fresh {
		payload = f.Size
	}
	f.net.tally.Delivered(f.index, p.Data.SentAt, f.net.clock.Now(), payload, f.net.pathOf(cmp.Or(p.Request, p)))
}

// answer echoes a ping. The answer is one more copy of the same packet, so that the packet is
// counted once, wherever on the round trip it ends.
func (f *flow) answer(request *stack.Packet) {
	p := f.net.pool.Copy(request, f.Dst)
	*p = stack.Packet{Src: f.Dst, Dst: f.Src, Size: request.Size, TTL: initialTTL, Data: request.Data, At: f.Dst, Request: request}
	f.net.nodes[f.Dst].router.Route(p)
}
