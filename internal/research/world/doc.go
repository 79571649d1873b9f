// Package world holds the input of one run as plain values: radios, tracks, flows and events.
//
// Package scenario makes a [World] from a user's file, and packages sim and lab play it, so that
// reading and running know nothing of each other. Of the research tree it imports only the types
// of the medium and of a map.
package world
