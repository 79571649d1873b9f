package seqstore

import (
	"sync/atomic"
	"time"
)

const (
	// writeSpacing spares the flash, however fast neighbours make the sequence number jump.
	writeSpacing = time.Minute
	// firstRetry is the wait after a write that failed. It doubles up to writeSpacing.
	firstRetry = time.Second
)

// A Writer keeps a file ahead of the number in use. It writes on a goroutine of its own, so a
// slow or failing disk holds nobody up, and it tries again for as long as writes fail.
type Writer struct {
	store   *store
	changed func(error)

	current atomic.Uint32
	failure atomic.Pointer[error]

	wake, stop, stopped chan struct{}
}

// Open starts to keep the file at path, and returns the number to resume from. The Writer works
// even with an error, which says why the number is 0. A missing file is no error.
//
// changed is called, on any goroutine, when writes begin to fail, and with nil when they work again.
func Open(path string, changed func(error)) (*Writer, uint32, error) {
	s, start, err := openStore(path)
	w := &Writer{store: s, changed: changed, wake: make(chan struct{}, 1), stop: make(chan struct{}), stopped: make(chan struct{})}
	w.current.Store(start)
	w.write() // before any number is used
	go w.run()
	return w, start, err
}

// Note gives the number in use. It never waits.
func (w *Writer) Note(current uint32) {
	w.current.Store(current)
	if w.store.due(current) {
		select {
		case w.wake <- struct{}{}:
		default:
		}
	}
}

// Err returns why the last write failed, or nil.
func (w *Writer) Err() error { return *w.failure.Load() }

// Close makes a last write if one is due.
func (w *Writer) Close() {
	close(w.stop)
	<-w.stopped
}

func (w *Writer) run() {
	defer close(w.stopped)
	defer w.write()
	var earliest time.Time // zero at first: neighbours soon correct a node that has lost its number
	for retry := firstRetry; ; w.write() {
		if w.Err() != nil {
			if !await(w, time.After(retry)) {
				return
			}
			retry = min(2*retry, writeSpacing)
			continue
		}
		retry = firstRetry
		if !await(w, w.wake) || !await(w, time.After(time.Until(earliest))) {
			return
		}
		earliest = time.Now().Add(writeSpacing)
	}
}

// await reports whether the event came before Close.
func await[T any](w *Writer, event <-chan T) bool {
	select {
	case <-event:
		return true
	case <-w.stop:
		return false
	}
}

func (w *Writer) write() {
	err := w.store.reserve(w.current.Load())
	previous := w.failure.Swap(&err)
	if failed := previous != nil && *previous != nil; failed != (err != nil) {
		w.changed(err)
	}
}
