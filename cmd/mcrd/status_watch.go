package main

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"mcrd/internal/control"
)

// watchStatus shows a status and then each later one. It outlasts a restart of the daemon,
// which is when an operator is likeliest to be watching.
func watchStatus(cmd *cobra.Command, flags statusFlags, interval time.Duration, status control.Status) error {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	var failure error
	for cmd.Context().Err() == nil { // Ctrl-C is the usual end
		if err := showUpdate(cmd, flags, status, failure); err != nil {
			return err
		}
		select {
		case <-cmd.Context().Done():
		case <-ticker.C:
			status, failure = control.GetStatus(cmd.Context(), *flags.socket)
		}
	}
	return nil
}

// showUpdate shows the status, or the failure to get it.
func showUpdate(cmd *cobra.Command, flags statusFlags, status control.Status, failure error) error {
	out := cmd.OutOrStdout()
	columns, rows, redraw := screenSize(out)
	redraw = redraw && flags.text()
	var text strings.Builder
	switch {
	case failure != nil && !redraw:
		fmt.Fprintln(cmd.ErrOrStderr(), "mcrd:", failure)
		return nil
	case !flags.text():
		return flags.write(out, status)
	case failure != nil:
		fmt.Fprintln(&text, failure)
	default:
		_ = status.WriteText(&text) // a Builder takes everything
	}
	update := time.Now().Format(time.DateTime) + "\n" + text.String()
	if redraw {
		update = overdraw(update, columns, rows)
	} else {
		update += "\n"
	}
	_, err := io.WriteString(out, update)
	return err
}

// overdraw returns what replaces a screen's contents with text, without the flicker of clearing it first.
// Text is cut to fit, since a wrapped line or one too many would scroll the top away.
func overdraw(text string, columns, rows int) string {
	const home, eraseRight, eraseBelow = "\x1b[H", "\x1b[K", "\x1b[J"
	lines := strings.Split(strings.TrimSuffix(text, "\n"), "\n")
	if room := rows - 1; len(lines) > room { // the cursor takes the last row
		lines = append(lines[:room-1], fmt.Sprintf("(%d more lines)", len(lines)-room+1))
	}
	var screen strings.Builder
	for _, line := range lines {
		fmt.Fprintf(&screen, "%.*s%s\n", columns-1, line, eraseRight)
	}
	return home + screen.String() + eraseBelow
}
