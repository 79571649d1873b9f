package lab

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"mcrd/internal/control"
	"mcrd/internal/research/sim/stack"
)

const (
	// readyPoll spaces the questions to a daemon that is starting. readyLimit allows for an emulated processor.
	readyPoll  = 10 * time.Millisecond
	readyLimit = time.Minute
	// maxLine is where a program's endless line is broken.
	maxLine = 4096
)

func (l *Lab) runsMcrd() bool {
	return len(l.opts.Command) == 0 && l.opts.Protocol != Static && l.opts.Protocol != None
}

// commandLine is what runs on the node, if anything does.
func (n *node) commandLine() []string {
	l := n.lab
	data, monitor := n.interfaces()
	if !l.runsMcrd() {
		places := strings.NewReplacer("{interface}", data, "{monitor}", monitor, "{node}", strconv.Itoa(n.id),
			"{address}", stack.Addr(n.id).String(), "{prefix}", stack.Prefix().String())
		var words []string
		for _, word := range l.opts.Command {
			words = append(words, places.Replace(word))
		}
		return words
	}
	words := []string{
		l.opts.Binary, "run", "--interface", data, "--monitor", monitor, "--protocol", l.opts.Protocol,
		"--load-source", l.world.LoadSource,
		"--socket", control.DefaultSocket, "--state-dir", "/run/mcrd/state",
	}
	window := ""
	for _, s := range slices.Concat(l.world.SettingsFor(l.opts.Protocol), l.opts.Settings) {
		if s.Key == "load_window" { // which the daemon takes as a flag
			window = s.Value
		} else {
			words = append(words, "--set", s.Key+"="+s.Value)
		}
	}
	if l.world.LoadWindow != 0 {
		window = l.world.LoadWindow.String()
	}
	if window != "" {
		words = append(words, "--load-window", window)
	}
	return words
}

// startPrograms starts each node's program, and waits for those that can say when they are ready.
func (l *Lab) startPrograms() error {
	if len(l.nodes[0].commandLine()) == 0 {
		return nil
	}
	for _, n := range l.nodes {
		kill, err := n.launch()
		if err != nil {
			return err
		}
		l.workers.Go(func() { n.supervise(kill) })
	}
	if !l.runsMcrd() {
		return nil
	}
	deadline := time.Now().Add(readyLimit)
	for id := 0; id < len(l.nodes); {
		switch _, err := l.Status(id); {
		case err == nil:
			id++
		case l.ctx.Err() != nil:
			return context.Cause(l.ctx)
		case time.Now().After(deadline):
			return fmt.Errorf("node %d: mcrd is not ready after %v: %w", id, readyLimit, err)
		default:
			time.Sleep(readyPoll)
		}
	}
	return nil
}

// launch starts the node's program. If that fails of its own accord, so does the lab.
// kill ends it and its process group, as a power cut would.
func (n *node) launch() (kill func(), err error) {
	l, words := n.lab, n.commandLine()
	output := &lineLog{node: n}
	cmd := exec.Command(words[0], words[1:]...)
	cmd.Stdout, cmd.Stderr = output, output
	if l.runsMcrd() { // the nodes share the cores, so a thread that spins in search of work takes them from others
		cmd.Env = append(cmd.Environ(), "GOMAXPROCS=1")
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true} // so Ctrl-C goes to the lab alone
	cmd.WaitDelay = time.Second                          // a child that detached may hold the output open
	if err := n.box.Start(cmd); err != nil {
		return nil, fmt.Errorf("node %d: %w", n.id, err)
	}
	wanted, unwant := context.WithCancel(l.ctx)
	gone := make(chan struct{})
	l.workers.Go(func() {
		defer close(gone)
		if err := cmd.Wait(); err != nil && !errors.Is(err, exec.ErrWaitDelay) && wanted.Err() == nil {
			l.stop(fmt.Errorf("node %d: %s ended with %w; its last line was %q", n.id, words[0], err, output.last))
		}
	})
	return func() {
		unwant()
		select {
		case <-gone: // its number may be another's by now
		default:
			_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // it may just have ended
			<-gone
		}
	}, nil
}

// supervise makes the program follow the node's failures and returns.
func (n *node) supervise(kill func()) {
	l := n.lab
	for running := 0; ; {
		select {
		case <-l.ctx.Done():
			return // the group takes the program along
		case <-n.switched:
		}
		var on bool
		var boot int
		l.clock.read(func() { on, boot = n.station.On(), n.boots })
		if on && boot == running {
			continue
		}
		if kill(); !on {
			continue
		}
		var err error
		if kill, err = n.launch(); err != nil {
			l.stop(err)
			return
		}
		running = boot
	}
}

// A lineLog passes a program's output to the lab's log in whole lines.
type lineLog struct {
	node    *node
	partial []byte
	last    string
}

func (w *lineLog) Write(p []byte) (int, error) {
	w.partial = append(w.partial, p...)
	for {
		line, rest, whole := bytes.Cut(w.partial, []byte("\n"))
		if !whole && len(line) < maxLine {
			return len(p), nil
		}
		w.last, w.partial = string(line), rest
		if l := w.node.lab; l.opts.Log != nil {
			l.logMu.Lock()
			fmt.Fprintf(l.opts.Log, "node %d: %s\n", w.node.id, w.last)
			l.logMu.Unlock()
		}
	}
}
