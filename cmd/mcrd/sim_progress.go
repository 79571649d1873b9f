//go:build !router

package main

import (
	"fmt"
	"io"
	"strings"
	"time"
)

const (
	barRefresh = 100 * time.Millisecond
	barWidth   = 30
	eraseLine  = "\r\x1b[K"
)

// A progressBar draws on a terminal, and stays out of logs and pipes.
type progressBar struct {
	out          io.Writer
	terminal     bool
	start, drawn time.Time
}

func newProgressBar(out io.Writer) *progressBar {
	return &progressBar{out: out, terminal: isTerminal(out), start: time.Now()}
}

func isTerminal(w io.Writer) bool {
	_, _, ok := screenSize(w)
	return ok
}

// show draws the share of the work that is done, from 0 to 1.
func (b *progressBar) show(done float64) {
	if !b.terminal || time.Since(b.drawn) < barRefresh {
		return
	}
	b.drawn = time.Now()
	fmt.Fprint(b.out, eraseLine+barText(done, b.drawn.Sub(b.start)))
}

func barText(done float64, spent time.Duration) string {
	text := fmt.Sprintf("[%-*s] %3d%%", barWidth, strings.Repeat("#", int(done*barWidth)), int(done*100))
	if spent > time.Second && done > 0.001 {
		left := time.Duration(float64(spent) * (1 - done) / done)
		text += fmt.Sprintf("  %v left", left.Round(time.Second))
	}
	return text
}

func (b *progressBar) clear() {
	if b.terminal {
		fmt.Fprint(b.out, eraseLine)
	}
}

// say prints a message on a line of its own.
func (b *progressBar) say(message string) {
	b.clear()
	fmt.Fprintln(b.out, "mcrd:", message)
}
