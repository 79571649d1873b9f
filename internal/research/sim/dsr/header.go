package dsr

import "mcrd/internal/metric"

// Sizes in bytes, from RFC 4728 §6 and §7.
const (
	ipHeaderSize      = 20
	addressSize       = 4
	optionsHeaderSize = 4
	flowHeaderSize    = 4
	sourceRouteSize   = 4
	requestSize       = 8
	replySize         = 3
	brokenLinkSize    = 16
	unknownFlowSize   = 18
	timeoutSize       = 4
	// The papers give no formats. These are the smallest options that would do.
	costSize      = 4
	retryFlagSize = 2
)

// A header is DSR's part of a packet. It is not changed once the packet is sent.
type header struct {
	// route is nil in a request, and in a packet that follows flow state.
	route    route
	salvaged int
	flow     flowID

	request *request
	reply   *reply
	broken  *link
	unknown *flowKey
}

// A request searches for a route.
type request struct {
	id     uint32
	target int
	// path runs from the initiator to the node that sent this copy.
	path route
	// measured says that cost is carried.
	measured bool
	cost     metric.Cost
	// retry is Hu and Johnson's flag, which lets a request pass busy relays.
	retry bool
}

// A reply gives an initiator a route.
type reply struct {
	path route
	// These repeat the request's, when it was measured.
	measured bool
	id       uint32
	cost     metric.Cost
}

// SourceRoute returns the nodes that the packet is told to visit.
func (h *header) SourceRoute() []int { return h.route }

// Size leaves out the addresses that the IP header holds.
func (h *header) Size() int {
	size := 0
	if relays := len(h.route) - 2; relays > 0 || h.salvaged > 0 {
		size += sourceRouteSize + addressSize*(relays+min(h.salvaged, 1))
	}
	if q := h.request; q != nil {
		size += requestSize + addressSize*(len(q.path)-1) + when(q.measured, costSize) + when(q.retry, retryFlagSize)
	}
	if a := h.reply; a != nil {
		size += replySize + addressSize*(len(a.path)-1) + when(a.measured, costSize)
	}
	size += when(h.broken != nil, brokenLinkSize) + when(h.unknown != nil, unknownFlowSize)
	size += when(h.flow != 0 && h.route != nil, timeoutSize)
	return size + when(size > 0, optionsHeaderSize) + when(h.flow != 0, flowHeaderSize)
}

func when(present bool, size int) int {
	if present {
		return size
	}
	return 0
}
