package seqstore

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"
	"syscall"
)

const (
	format = 1
	// block is how far ahead a write reserves. A new block is taken when half is used,
	// so the slow write is done long before the numbers run out.
	block   = 1 << 16
	maxSize = 4 << 10
)

type record struct {
	Format   int     `json:"format"`
	Sequence *uint32 `json:"sequence"`
}

// A store is one file. Any goroutine may call due, and one at a time reserve.
type store struct {
	path     string
	reserved atomic.Uint32
	foreign  bool // a later version wrote the file, and will want it back after a downgrade
}

// openStore returns a usable store even with an error, and the number to resume from.
func openStore(path string) (*store, uint32, error) {
	s := &store{path: path}
	r, err := read(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return s, 0, nil
	case err != nil:
		return s, 0, err
	case r.Format > format:
		s.foreign = true
		return s, 0, fmt.Errorf("%s has format %d, from a later mcrd, and is left as it is", path, r.Format)
	case r.Format != format || r.Sequence == nil:
		return s, 0, fmt.Errorf("%s is damaged: it lacks its format or its number", path)
	}
	s.reserved.Store(*r.Sequence)
	return s, *r.Sequence, nil
}

func read(path string) (record, error) {
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0) // a FIFO would wait for a writer
	if err != nil {
		return record{}, err
	}
	defer f.Close()
	var r record
	if err := json.NewDecoder(io.LimitReader(f, maxSize)).Decode(&r); err != nil {
		return record{}, fmt.Errorf("%s is damaged: %w", path, err)
	}
	return r, nil
}

// due reports whether the number in use calls for a new block.
func (s *store) due(current uint32) bool {
	left := s.reserved.Load() - current
	return !s.foreign && (left <= block/2 || left > block)
}

// reserve stores a number a block ahead of the one in use, if that is due.
func (s *store) reserve(current uint32) error {
	if !s.due(current) {
		return nil
	}
	ahead := current + block
	if err := replace(s.path, record{Format: format, Sequence: &ahead}); err != nil {
		return fmt.Errorf("write %s: %w", s.path, err)
	}
	s.reserved.Store(ahead)
	return nil
}

// replace writes a file so that a power cut leaves the old one or the new.
func replace(path string, r record) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	_ = os.Remove(path + ".new") // a crash may have left one, of any owner; if it stays, the next call says why
	f, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if err := errors.Join(json.NewEncoder(f).Encode(r), f.Sync(), f.Close()); err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	if err := os.Rename(f.Name(), path); err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
