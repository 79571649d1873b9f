// Package interop tests mcrd against an AODV that was written elsewhere: ns-3's, unmodified, which
// runs in real time on the interface of a testbed node.
//
// The tests need root, g++, tshark and ns-3's libraries and headers (Debian's libns3-dev).
package interop
