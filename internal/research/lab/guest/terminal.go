package guest

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/creack/pty"
	"golang.org/x/term"
)

// lastOutput is how long to wait for output when something that the program left still has the terminal.
const lastOutput = 250 * time.Millisecond

// A terminal relays the user's to a pseudo-terminal. A shell needs one of its own for job
// control, since the user's belongs to another session.
type terminal struct {
	near, far *os.File
	before    *term.State
	resized   chan os.Signal
	drained   chan struct{}
}

func openTerminal() (t *terminal, err error) {
	t = &terminal{resized: make(chan os.Signal, 1), drained: make(chan struct{})}
	if t.near, t.far, err = pty.Open(); err != nil {
		return nil, fmt.Errorf("making a terminal: %w", err)
	}
	if t.before, err = term.MakeRaw(syscall.Stdin); err != nil {
		return nil, errors.Join(err, t.near.Close(), t.far.Close())
	}
	// A wrong size is only ugly, and a copy ends when either side does.
	_ = pty.InheritSize(os.Stdin, t.near)
	signal.Notify(t.resized, syscall.SIGWINCH)
	go func() {
		for range t.resized {
			_ = pty.InheritSize(os.Stdin, t.near)
		}
	}()
	go func() { _, _ = io.Copy(t.near, os.Stdin) }()
	go func() {
		defer close(t.drained)
		_, _ = io.Copy(os.Stdout, t.near)
	}()
	return t, nil
}

func (t *terminal) close() {
	signal.Stop(t.resized)
	close(t.resized)
	_ = t.far.Close()
	select {
	case <-t.drained:
	case <-time.After(lastOutput):
	}
	_ = t.near.Close()
	_ = term.Restore(syscall.Stdin, t.before)
}
