package nfhook

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	nfqueue "github.com/florianl/go-nfqueue/v2"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// A queue is the number of an nfqueue. That is how a rule tells the reader what it knows of a packet.
type queue uint16

const (
	markQueue       queue = 654 + iota
	forwardQueue          // from another host
	localQueue            // from this host
	translatedQueue       // from either, after destination NAT
	followerQueue         // of a flow that waits already, before connection tracking
)

// From linux/netfilter/nfnetlink_queue.h.
const (
	nfqMsgPacket, nfqMsgVerdict, nfqMsgConfig = 0, 1, 2

	nfqaPacketHeader, nfqaVerdictHeader, nfqaMark, nfqaInDev, nfqaPayload, nfqaCapLen, nfqaPriority = 1, 2, 3, 5, 10, 13, 21

	nfqaCfgCommand, nfqaCfgParams, nfqaCfgMaxLen, nfqaCfgMask, nfqaCfgFlags = 1, 2, 3, 4, 5

	nfqCommandBind = 1
)

const (
	// mostHeld is out of reach. The socket's buffer bounds the unread packets, and the reader the rest.
	mostHeld = 1 << 18
	// headersLen covers an IP header with its options, and the source port.
	headersLen = 128
)

// holdQueues reads all the queues of held packets from one socket, which keeps their order.
// The nfqueue library takes a socket for each.
type holdQueues struct{ *netlink.Conn }

// A queued is a packet as the kernel reports it.
type queued struct {
	queue          queue
	id             uint32
	mark, priority uint32
	ifindex        int // of the interface that it came by, or 0
	data           []byte
	cut            bool // data is only its start
}

func openHoldQueues() (holdQueues, error) {
	conn, err := netlink.Dial(unix.NETLINK_NETFILTER, nil)
	if err != nil {
		return holdQueues{}, fmt.Errorf("open nfqueue: %w", err)
	}
	q := holdQueues{conn}
	err = errors.Join(
		conn.SetOption(netlink.NoENOBUFS, true),
		conn.SetReadBuffer(queueBuffer),
		q.bind(forwardQueue, headersLen, nfqueue.NfQaCfgFlagGSO),
		q.bind(translatedQueue, headersLen, nfqueue.NfQaCfgFlagGSO),
		q.bind(followerQueue, headersLen, nfqueue.NfQaCfgFlagGSO),
		// These may be sent anew, so they come whole, segmented and with finished checksums.
		q.bind(localQueue, math.MaxUint16, 0))
	if err != nil {
		return holdQueues{}, errors.Join(err, conn.Close())
	}
	return q, nil
}

func (q holdQueues) bind(number queue, copied, flags uint32) error {
	m, err := request(unix.NFNL_SUBSYS_QUEUE, nfqMsgConfig, unix.AF_UNSPEC, uint16(number),
		netlink.Attribute{Type: nfqaCfgCommand, Data: []byte{nfqCommandBind, 0, 0, 0}},
		netlink.Attribute{Type: nfqaCfgParams, Data: append(bigEndian(copied), nfqueue.NfQnlCopyPacket)},
		netlink.Attribute{Type: nfqaCfgMaxLen, Data: bigEndian(mostHeld)},
		netlink.Attribute{Type: nfqaCfgMask, Data: bigEndian(flags)},
		netlink.Attribute{Type: nfqaCfgFlags, Data: bigEndian(flags)})
	if err == nil {
		m.Header.Flags |= netlink.Acknowledge
		_, err = q.Execute(m)
	}
	if err != nil {
		return fmt.Errorf("bind nfqueue %d: %w", number, err)
	}
	return nil
}

// read waits for a packet. The kernel sends each in a datagram of its own.
func (q holdQueues) read() (queued, error) {
	for {
		messages, err := q.Receive()
		switch {
		case errors.Is(err, unix.ENOENT):
			// A verdict came too late: the kernel empties its queues when a hook or a device goes.
		case err != nil:
			return queued{}, err
		case len(messages) > 0 && messages[0].Header.Type == unix.NFNL_SUBSYS_QUEUE<<8|nfqMsgPacket:
			return parseQueued(messages[0].Data), nil
		}
	}
}

func parseQueued(message []byte) queued {
	_, number, attrs := splitMessage(message)
	return queued{
		queue:    queue(number),
		id:       attrs.BigEndian32(nfqaPacketHeader),
		mark:     attrs.BigEndian32(nfqaMark),
		priority: attrs.BigEndian32(nfqaPriority),
		ifindex:  int(attrs.BigEndian32(nfqaInDev)),
		data:     attrs.Get(nfqaPayload),
		cut:      attrs.Get(nfqaCapLen) != nil,
	}
}

// decide gives a packet its verdict and its mark. The kernel has acted on them when it returns.
func (q holdQueues) decide(p queued, verdict, mark uint32) error {
	m, err := request(unix.NFNL_SUBSYS_QUEUE, nfqMsgVerdict, unix.AF_UNSPEC, uint16(p.queue),
		netlink.Attribute{Type: nfqaVerdictHeader, Data: slices.Concat(bigEndian(verdict), bigEndian(p.id))},
		netlink.Attribute{Type: nfqaMark, Data: bigEndian(mark)})
	if err == nil {
		_, err = q.Send(m)
	}
	if err != nil {
		return fmt.Errorf("hand a packet back to nfqueue %d: %w", p.queue, err)
	}
	return nil
}

func bigEndian(v uint32) []byte { return binary.BigEndian.AppendUint32(nil, v) }

func native(v uint32) []byte { return binary.NativeEndian.AppendUint32(nil, v) }
