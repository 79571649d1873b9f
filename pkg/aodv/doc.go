// Package aodv is mcrd's routing protocol: AODV (RFC 3561) with path metrics, local
// repair and congestion marking as policies.
//
// A [Node] is a deterministic state machine. It has no clock, socket or goroutine: its
// owner tells it what happened and when, and it acts through a [Host]. The daemon and
// the simulator run the same Node. docs/protocol.md gives the rules and the wire format.
//
// Node's own methods are the RFC. assemble.go joins the parts that it calls on, and policy.go chooses
// the papers' mechanisms.
//
// The structs may gain fields, so name those that you set, and take a [Config] from a [Preset].
//
// The package imports no OS package, and of mcrd only the path metrics.
package aodv
