// Package auth authenticates control messages between neighbours that share a key.
// It does no I/O and reads no clock: the time is handed in.
//
// It follows RFC 8967: each message carries an HMAC under every key, an index that names one
// run of its sender, and a counter, and a receiver trusts an index only after a challenge.
//
// It departs from the RFC in that the counter is the sender's own clock. A protocol that is
// silent when idle cannot afford to drop the message that prompts a challenge, and the answer
// alone does not show that this message is recent. With a clock it does: the answer was sealed
// after the challenge left, and the two counters say how much earlier the message was.
// No two clocks need agree on the time, only roughly on the length of a second.
//
// Of mcrd the package imports only pkg/aodv, for its datagrams.
package auth
