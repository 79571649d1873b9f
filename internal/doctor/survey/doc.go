// Package survey watches a radio, and compares what its driver really gives with the driver's profile.
//
// [Watch] gathers evidence from a monitor, from nl80211 and from a few frames of its own. Judging the
// evidence takes no I/O. A [Report] is made only of fixed words, numbers and the versions of the
// software, so it holds no address and no name of a host, an interface or a network.
//
// Of mcrd it imports internal/driver, internal/linkstate, internal/radio with what lies below it,
// pkg/kernelroute and pkg/nav.
package survey
