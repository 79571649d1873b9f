// Package dcf is a deterministic packet-level model of 802.11's distributed coordination function, with EDCA and
// aggregation under 802.11n and ac, and of the radio channel beneath it. docs/simulator-model.md describes the model.
//
// A [Medium] joins [Station]s on one channel. It carries packets of any type without looking
// at them, and all its time comes from an [event.Queue], so the same code serves a simulation
// and, with a queue that follows the wall clock, real packets.
// Who reaches whom follows from the stations' positions, or from the links of a map.
//
// Nothing here is safe for concurrent use.
//
// Of mcrd it imports only event, motion, topology, internal/linkstate, internal/phy and pkg/nav.
package dcf
