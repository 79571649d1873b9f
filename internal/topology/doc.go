// Package topology is the map of a mesh: its nodes, and the share of frames that each link delivers.
//
// [Parse] reads one from NetJSON. A map has no positions and no signal strengths.
//
// Of mcrd it imports only textfile.
package topology
