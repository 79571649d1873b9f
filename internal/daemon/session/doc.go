// Package session tells whether a move to another NAT gateway would break a session.
//
// It looks at the host's sockets and at connection tracking, from which it can also remove the flows
// that have changed their way. Of mcrd it imports only internal/netlinkx, and pkg/aodv for its port.
package session
