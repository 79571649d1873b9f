// Package interop tests mcrd against an AODV that was written elsewhere: ns-3's, unmodified, which
// runs in real time on the interface of a testbed node. It also holds the load that mcrd reads from
// ns-3's captures to what ns-3's own PHY says it sent.
//
// The tests need root, g++, tshark and ns-3's libraries and headers (Debian's libns3-dev).
package interop
