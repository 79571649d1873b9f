// Package doctor finds what would keep a node from routing, and says how to mend it.
//
// It only reads. It judges a machine as the daemon would find it or has left it, so a
// setting that mcrd makes for itself is a fault only while mcrd runs, or if it could not be made.
//
// It judges by the daemon's own rules, from the packages that both import, such as internal/addrplan
// and pkg/kernelroute. It imports nothing in or below internal/daemon or internal/research.
package doctor
