package ns3

import (
	"bytes"
	"context"
	"fmt"
	"os/exec"
	"strconv"
	"strings"
)

// A Radio is an ad hoc station with a fixed rate.
type Radio struct {
	// Standard is n or ac.
	Standard string
	// MCS is that of one stream, and Width is in MHz.
	MCS, Width, Streams int
	RTS                 bool
}

// String gives the programs' options.
func (r Radio) String() string {
	return fmt.Sprintf("--standard=%s --mcs=%d --width=%d --streams=%d --rts=%t", r.Standard, r.MCS, r.Width, r.Streams, r.RTS)
}

// A Cell is saturated senders of UDP on a circle, and their receiver at its centre.
type Cell struct {
	Radio
	Payload, Senders int
	// Radius is in metres, and each sender stands farther out than the last by Stretch.
	// Within 1 m all of ns-3's signals are equally strong.
	Radius, Stretch float64
	// Pairs gives each sender a receiver of its own.
	Pairs bool
}

// String gives the options of cell.cc.
func (c Cell) String() string {
	return fmt.Sprintf("%v --payload=%d --senders=%d --radius=%v --stretch=%v --pairs=%t", c.Radio, c.Payload, c.Senders, c.Radius, c.Stretch, c.Pairs)
}

// turns is how many A-MPDUs are measured. It keeps the standard error near 1%, which takes far more if they collide.
func (c Cell) turns() int {
	if c.Senders > 1 && !c.RTS {
		return 2000
	}
	return 400
}

// A CellProgram is the path of the compiled cell.cc.
type CellProgram string

// BuildCell compiles cell.cc in an empty directory.
func BuildCell(ctx context.Context, dir string) (CellProgram, error) {
	path, err := build(ctx, dir, "cell")
	return CellProgram(path), err
}

// Goodput plays a cell, and returns the payload that arrives in Mb/s.
func (p CellProgram) Goodput(ctx context.Context, c Cell) (float64, error) {
	var log bytes.Buffer
	cmd := exec.CommandContext(ctx, string(p), strings.Fields(fmt.Sprintf("%v --turns=%d", c, c.turns()))...)
	cmd.Stderr = &log
	out, err := cmd.Output()
	if err != nil {
		return 0, fmt.Errorf("cell %v: %w\n%s", c, err, &log)
	}
	return strconv.ParseFloat(strings.TrimSpace(string(out)), 64)
}
