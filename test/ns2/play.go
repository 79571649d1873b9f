package ns2

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

//go:embed play.tcl
var script string

// patience is many times what the longest run needs. On some scenarios ns-2's DSDV loops forever.
const patience = 10 * time.Minute

// Command prepares ns-2 to play a run of a scenario in dir. It writes no trace, and so is at its fastest.
func (r Run) Command(ctx context.Context, dir string) *exec.Cmd {
	agent := strings.ToUpper(r.Protocol)
	if r.Protocol == "static" {
		agent = "DumbAgent" // which sends straight to the destination
	}
	cmd := exec.CommandContext(ctx, "ns", "/dev/stdin", filepath.Join(dir, r.Scenario), agent, fmt.Sprint(r.Seed))
	cmd.Stdin = strings.NewReader(script)
	return cmd
}

// Play plays a run of a scenario in dir, and works out its figures from ns-2's trace.
func (r Run) Play(ctx context.Context, dir string) (Result, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, patience, fmt.Errorf("ns-2 still ran after %v", patience))
	defer cancel()
	trace, sink, err := os.Pipe()
	if err != nil {
		return Result{}, err
	}
	defer trace.Close()
	var log bytes.Buffer
	cmd := r.Command(ctx, dir)
	cmd.Args, cmd.ExtraFiles, cmd.Stderr = append(cmd.Args, "/dev/fd/3"), []*os.File{sink}, &log
	if err := errors.Join(cmd.Start(), sink.Close()); err != nil {
		return Result{}, err
	}
	result := Result{Run: r}
	readErr := result.count(trace)
	_ = trace.Close() // after an error, so that ns-2 does not wait for a reader
	if err := errors.Join(readErr, cmd.Wait()); err != nil {
		return Result{}, fmt.Errorf("%v: %w\n%s", r, cmp.Or(context.Cause(ctx), err), &log)
	}
	return result, nil
}

// count reads a trace in ns-2's old wireless format, whose lines start:
//
//	event time _node_ layer reason uid type bytes
func (r *Result) count(trace io.Reader) error {
	var delay float64
	underway := map[string]float64{} // times of sending, by uid
	lines := bufio.NewScanner(trace)
	for lines.Scan() {
		f := strings.SplitN(strings.ReplaceAll(lines.Text(), "  ", " "), " ", 8)
		if len(f) < 8 || f[0] != "s" && f[0] != "r" && f[0] != "f" {
			continue
		}
		at, err := strconv.ParseFloat(f[1], 64)
		if err != nil {
			return fmt.Errorf("trace line %q: %w", lines.Text(), err)
		}
		received, layer, uid, data := f[0] == "r", f[3], f[5], f[6] == "cbr"
		switch sent, first := underway[uid]; {
		case layer == "RTR" && !data && !received:
			r.ControlPackets++
		case layer == "AGT" && data && !received:
			r.Sent++
			underway[uid] = at
		case layer == "AGT" && data && first:
			r.Delivered++
			delay += at - sent
			delete(underway, uid)
		}
	}
	if r.Delivered > 0 {
		r.Delay = time.Duration(delay / float64(r.Delivered) * 1e9).Round(time.Microsecond)
	}
	return lines.Err()
}
