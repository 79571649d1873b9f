// Package soak runs a mesh of real daemons under traffic and random faults. It checks that every
// connected pair recovers, that no route loops, and that the daemons do not grow.
//
// The default run takes about a minute. As root:
//
//	go test ./test/soak -v -timeout 30m -duration 20m -seed 2
//	go test ./test/soak -v -duration 2m -race-daemon
//
// A seed fixes the topology, the faults and the pairs, but not the daemons' timing.
package soak
