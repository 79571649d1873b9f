// Package tcp is the simulator's bulk transfer: a NewReno sender (RFC 5681, RFC 6582) with the
// retransmission timer of RFC 6298 and the ECN of RFC 3168, and its receiver.
//
// As in ns-2, data flows one way, there is no handshake, sequence numbers and windows count
// whole segments, and every segment is acknowledged at once. The package imports only the event queue.
package tcp
