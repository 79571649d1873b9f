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

// A Keeper keeps a file ahead of the number in use. It writes on a goroutine of its own, so a
// slow or failing disk holds nobody up, and it tries again for as long as writes fail.
type Keeper struct {
	store   *store
	changed func(error)

	current atomic.Uint32
	failure atomic.Pointer[error]

	wake, stop, stopped chan struct{}
}

// Open starts to keep the file at path, and returns the number to resume from. The Keeper works
// even with an error, which says why the number is 0. A missing file is no error.
//
// changed is called, on any goroutine, when writes begin to fail, and with nil when they work again.
func Open(path string, changed func(error)) (*Keeper, uint32, error) {
	s, start, err := openStore(path)
	k := &Keeper{store: s, changed: changed, wake: make(chan struct{}, 1), stop: make(chan struct{}), stopped: make(chan struct{})}
	k.current.Store(start)
	k.write() // before any number is used
	go k.run()
	return k, start, err
}

// Note gives the number in use. It never waits.
func (k *Keeper) Note(current uint32) {
	k.current.Store(current)
	if k.store.due(current) {
		select {
		case k.wake <- struct{}{}:
		default:
		}
	}
}

// Err returns why the last write failed, or nil.
func (k *Keeper) Err() error { return *k.failure.Load() }

// Close makes a last write if one is due.
func (k *Keeper) Close() {
	close(k.stop)
	<-k.stopped
}

func (k *Keeper) run() {
	defer close(k.stopped)
	defer k.write()
	var earliest time.Time // zero at first: neighbours soon correct a node that has lost its number
	for retry := firstRetry; ; k.write() {
		if k.Err() != nil {
			if !await(k, time.After(retry)) {
				return
			}
			retry = min(2*retry, writeSpacing)
			continue
		}
		retry = firstRetry
		if !await(k, k.wake) || !await(k, time.After(time.Until(earliest))) {
			return
		}
		earliest = time.Now().Add(writeSpacing)
	}
}

// await reports whether the event came before Close.
func await[T any](k *Keeper, event <-chan T) bool {
	select {
	case <-event:
		return true
	case <-k.stop:
		return false
	}
}

func (k *Keeper) write() {
	err := k.store.reserve(k.current.Load())
	previous := k.failure.Swap(&err)
	if failed := previous != nil && *previous != nil; failed != (err != nil) {
		k.changed(err)
	}
}
