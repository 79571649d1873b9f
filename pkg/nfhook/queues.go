package nfhook

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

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

	nfqaPacketHeader, nfqaVerdictHeader, nfqaMark, nfqaInDev, nfqaOutDev = 1, 2, 3, 5, 6
	nfqaPayload, nfqaCapLen, nfqaPriority                                = 10, 13, 21

	nfqaCfgCommand, nfqaCfgParams, nfqaCfgMaxLen, nfqaCfgMask, nfqaCfgFlags = 1, 2, 3, 4, 5

	nfqCommandBind, nfqCopyPacket = 1, 2
	nfqFailOpen, nfqGSO           = 1 << 0, 1 << 2
)

// The verdicts, from linux/netfilter.h.
const nfDrop, nfAccept, nfRepeat = 0, 1, 4

// queueBuffer bounds the bytes of the packets that are yet to be read.
const queueBuffer = 2 << 20

// A queueConn reads any number of queues from one socket, which keeps their order.
// The go-nfqueue library takes a socket for each.
type queueConn struct{ *netlink.Conn }

// A binding says how the kernel is to report the packets of a queue.
type binding struct {
	queue  queue
	length uint32 // the most packets that may wait for a verdict
	copied uint32 // the most bytes of each to report
	flags  uint32
}

// A queued is a packet as the kernel reports it.
type queued struct {
	queue          queue
	id             uint32
	mark, priority uint32
	in, out        int // the indexes of the interfaces that it came by and leaves by, or 0
	data           []byte
	cut            bool // data is only its start
}

func openQueues(bindings ...binding) (queueConn, error) {
	conn, err := netlink.Dial(unix.NETLINK_NETFILTER, nil)
	if err != nil {
		return queueConn{}, fmt.Errorf("open nfqueue: %w", err)
	}
	q := queueConn{conn}
	err = errors.Join(conn.SetOption(netlink.NoENOBUFS, true), conn.SetReadBuffer(queueBuffer))
	for _, b := range bindings {
		err = errors.Join(err, q.bind(b))
	}
	if err != nil {
		return queueConn{}, errors.Join(err, conn.Close())
	}
	return q, nil
}

func (q queueConn) bind(b binding) error {
	m, err := request(unix.NFNL_SUBSYS_QUEUE, nfqMsgConfig, unix.AF_UNSPEC, uint16(b.queue),
		netlink.Attribute{Type: nfqaCfgCommand, Data: []byte{nfqCommandBind, 0, 0, 0}},
		netlink.Attribute{Type: nfqaCfgParams, Data: append(bigEndian(b.copied), nfqCopyPacket)},
		netlink.Attribute{Type: nfqaCfgMaxLen, Data: bigEndian(b.length)},
		netlink.Attribute{Type: nfqaCfgMask, Data: bigEndian(b.flags)},
		netlink.Attribute{Type: nfqaCfgFlags, Data: bigEndian(b.flags)})
	if err == nil {
		m.Header.Flags |= netlink.Acknowledge
		_, err = q.Execute(m)
	}
	if err != nil {
		return fmt.Errorf("bind nfqueue %d: %w", b.queue, err)
	}
	return nil
}

// read waits for a packet. The kernel sends each in a datagram of its own.
// ENOENT says that a verdict came too late: the kernel empties its queues when a hook or a device goes.
func (q queueConn) read() (queued, error) {
	for {
		switch messages, err := q.Receive(); {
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
		in:       int(attrs.BigEndian32(nfqaInDev)),
		out:      int(attrs.BigEndian32(nfqaOutDev)),
		data:     attrs.Get(nfqaPayload),
		cut:      attrs.Get(nfqaCapLen) != nil,
	}
}

// decide gives a packet its verdict and one change. The kernel has acted on them when it returns.
func (q queueConn) decide(p queued, verdict uint32, change netlink.Attribute) error {
	m, err := request(unix.NFNL_SUBSYS_QUEUE, nfqMsgVerdict, unix.AF_UNSPEC, uint16(p.queue),
		netlink.Attribute{Type: nfqaVerdictHeader, Data: slices.Concat(bigEndian(verdict), bigEndian(p.id))}, change)
	if err == nil {
		_, err = q.Send(m)
	}
	if err != nil {
		return fmt.Errorf("hand a packet back to nfqueue %d: %w", p.queue, err)
	}
	return nil
}

func withMark(mark uint32) netlink.Attribute {
	return netlink.Attribute{Type: nfqaMark, Data: bigEndian(mark)}
}

func bigEndian(v uint32) []byte { return binary.BigEndian.AppendUint32(nil, v) }

func native(v uint32) []byte { return binary.NativeEndian.AppendUint32(nil, v) }
