//go:build !router

package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"mcrd/internal/research/report"
	"mcrd/internal/research/sim/outcome"
)

// checkWritable finds a mistyped path before the runs, and not hours later. It changes nothing.
func checkWritable(path string) error {
	if path == "" {
		return nil
	}
	_, statErr := os.Lstat(path)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return fmt.Errorf("--report: %w", err)
	}
	if err = file.Close(); errors.Is(statErr, fs.ErrNotExist) {
		return os.Remove(path)
	}
	return err
}

// present writes the report, if one is wanted, and prints the results even if that fails.
func (f *simFlags) present(out io.Writer, results outcome.Results, keepTimelines bool) error {
	var pageErr error
	if f.report != "" {
		pageErr = writePage(f.report, results)
	}
	if !keepTimelines {
		for i := range results.Runs {
			results.Runs[i].Timeline = nil
		}
	}
	write := report.Table
	switch {
	case f.json:
		write = report.JSON
	case f.csv:
		write = report.CSV
	}
	return errors.Join(write(out, results), pageErr)
}

func writePage(path string, results outcome.Results) error {
	var page bytes.Buffer
	if err := report.HTML(&page, results); err != nil {
		return err
	}
	return os.WriteFile(path, page.Bytes(), 0o666)
}
