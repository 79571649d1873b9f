package daemon

import (
	"runtime"
	"runtime/debug"
	"sync/atomic"

	"mcrd/internal/capture"
)

// idleGCPercent keeps the garbage of an idle node to about half a megabyte. The runtime's
// default lets several megabytes gather and keeps their pages, which a small router would miss.
const idleGCPercent = 10

// A thrift makes the garbage collector save memory while the node is idle, and leaves it
// to save time while there is traffic. Its zero value has changed nothing.
type thrift struct {
	idle     atomic.Bool
	watching atomic.Bool // a call of collected is pending
	usual    int         // the percentage to go back to
}

func (t *thrift) setIdle(idle bool) {
	if t.idle.Swap(idle) == idle {
		return
	}
	if !idle {
		debug.SetGCPercent(t.usual)
		return
	}
	t.watch()
	t.usual = debug.SetGCPercent(idleGCPercent)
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
