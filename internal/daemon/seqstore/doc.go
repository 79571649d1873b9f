// Package seqstore keeps a node's sequence number across restarts, with few writes.
//
// The file holds a number that the node has not yet passed, so a restart after a crash
// resumes ahead of everything it sent. It is written once at each start and once for each
// block of numbers used. The package imports nothing else of mcrd.
package seqstore
