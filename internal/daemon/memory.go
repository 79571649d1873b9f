package daemon

import (
	"runtime"
	"runtime/debug"
	"sync/atomic"

	"mcrd/internal/capture"
)

// The runtime's default lets as much garbage gather as there is data, several megabytes at least,
// and keeps its pages, which a small router would miss.
const (
	idleGCPercent = 10 // about half a megabyte
	busyGCPercent = 30
)

// A thrift makes the garbage collector save all the memory that it can while the node is idle,
// and less while there is traffic. Its zero value has changed nothing.
type thrift struct {
	idle     atomic.Bool
	watching atomic.Bool // a call of collected is pending
}

func (t *thrift) setIdle(idle bool) {
	if t.idle.Swap(idle) == idle {
		return
	}
	if !idle {
		debug.SetGCPercent(busyGCPercent)
		return
	}
	t.watch()
	debug.SetGCPercent(idleGCPercent)
	go func() { // it takes milliseconds, which the loop should not wait for
		debug.FreeOSMemory()
		capture.ReleaseTables() // a watch set during a collection misses that one
		unmapCode()
	}()
}

// watch has collected called after the next collection, as the cleanup of an object that nothing keeps.
func (t *thrift) watch() {
	if !t.watching.Swap(true) {
		runtime.AddCleanup(new(*byte), (*thrift).collected, t)
	}
}

// collected releases gopacket's tables again. Each collection reads them, and on a kernel
// that does not share one page of zeros among readers that makes all 5 MB resident.
func (t *thrift) collected() {
	if t.idle.Load() {
		capture.ReleaseTables()
	}
	t.watching.Store(false)
	if t.idle.Load() {
		t.watch()
	}
}
