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
	terminal     io.Writer // nil if there is none
	start, drawn time.Time
}

func newProgressBar(w io.Writer) *progressBar {
	bar := &progressBar{start: time.Now()}
	if isTerminal(w) {
		bar.terminal = w
	}
	return bar
}

func isTerminal(w io.Writer) bool {
	_, _, ok := screenSize(w)
	return ok
}

// show draws the share of the work that is done, from 0 to 1.
func (b *progressBar) show(done float64) {
	if b.terminal == nil || time.Since(b.drawn) < barRefresh {
		return
	}
	b.drawn = time.Now()
	fmt.Fprint(b.terminal, eraseLine+barText(done, b.drawn.Sub(b.start)))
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
	if b.terminal != nil {
		fmt.Fprint(b.terminal, eraseLine)
	}
}
