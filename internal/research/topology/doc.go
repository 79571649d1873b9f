// Package topology is the map of a mesh: its nodes, and the share of frames that each link delivers.
//
// [ParseFile] reads one from NetJSON, and [Community] generates one. A map has no positions and no
// signal strengths. docs/simulate.md says how each routing daemon's graph is read.
//
// Of mcrd it imports only textfile.
package topology
