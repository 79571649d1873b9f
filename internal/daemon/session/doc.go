// Package session tells whether a move to another NAT gateway would break a session.
//
// It looks at the host's sockets and at connection tracking, and changes neither. Of mcrd it imports
// only pkg/aodv, for the protocol's port.
package session
