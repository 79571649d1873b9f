package lab

import (
	"io"
	"time"

	"mcrd/internal/config/settings"
)

// maxNodes is the size of the largest lab. Every node has a thread and knows every other's address.
const maxNodes = 250

// The values of [Options.Protocol] that start no daemon.
const (
	// Static installs the shortest paths of time 0, or those of least ETX on a map.
	Static = "static"
	// None leaves routing to the user.
	None = "none"
)

// Options say how a world is played.
type Options struct {
	// Protocol is one of mcrd's, Static or None. With a Command it only labels the results.
	Protocol string
	// Settings apply after the world's own.
	Settings []settings.Setting
	// Command, if not empty, runs on each node in place of mcrd. In its words, {interface},
	// {monitor}, {address}, {prefix} and {node} stand for the node's own.
	Command []string
	Seed    uint64
	// Backend makes the radios. The default is a pair of TAP devices in each node.
	Backend Backend
	// NoGauge leaves each daemon with the queue length and survey of its radio's driver, if any.
	NoGauge bool
	// Binary is the path of mcrd. The default is the running program.
	Binary string

	// Name, if not empty, lets mcrd lab exec find the lab.
	Name string
	// Hold keeps the lab running after the world's end, until its context ends.
	Hold bool
	// Timeline records samples for a report's map.
	Timeline bool

	// Log, if not nil, gets what the nodes' programs print, each line after its node's number.
	Log io.Writer
	// Warn, if not nil, is told when the lab falls behind real time.
	Warn func(message string)
	// Progress, if not nil, is told a few times a second how far the world has come.
	Progress func(time.Duration)
}
