package daemon

import (
	"os"
	"runtime"
	"runtime/debug"
	"sync/atomic"
	"time"

	"mcrd/internal/capture"
)

// The runtime's default lets as much garbage gather as there is data, several megabytes at least,
// and keeps its pages, which a small router would miss.
const (
	idleGCPercent = 10 // about half a megabyte
	busyGCPercent = 30
)

// releaseDelay lets a busy daemon collect many times for one release, after which each page faults again.
const releaseDelay = 250 * time.Millisecond

// A thrift makes the garbage collector save all the memory that it can while the node is idle,
// and less while there is traffic. Its zero value has changed nothing.
type thrift struct {
	idle  bool
	ended atomic.Bool
}

func (t *thrift) setIdle(idle bool) {
	if t.idle == idle {
		return
	}
	if t.idle = idle; !idle {
		setGCPercent(busyGCPercent)
		return
	}
	setGCPercent(idleGCPercent)
	go func() { // it takes milliseconds, which the loop should not wait for
		debug.FreeOSMemory()
		capture.ReleaseTables() // a watch set during a collection misses that one
		unmapCode()
	}()
}

// setGCPercent yields to an operator who has chosen a value.
func setGCPercent(percent int) {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(percent)
	}
}

// watch releases gopacket's tables now and after the next collection, as the cleanup of an object that nothing
// keeps. A collection reads them, and on a kernel that does not share one page of zeros among readers
// that makes all 5 MB resident.
func (t *thrift) watch() {
	if !t.ended.Load() {
		runtime.AddCleanup(new(*byte), func(t *thrift) { time.AfterFunc(releaseDelay, t.watch) }, t)
		capture.ReleaseTables()
	}
}

func (t *thrift) end() { t.ended.Store(true) }
