// Package event is the simulator's clock: a queue of timers that fire in order of time,
// and at equal times in the order in which they were set.
//
// Timers are embedded in their owners and reused, so running allocates nothing. The package
// reads no real clock. To run in real time, sleep until [Queue.Next] and call
// [Queue.RunUntil] with the time that has passed. Nothing here is safe for concurrent use.
//
// It imports nothing else of mcrd.
package event
