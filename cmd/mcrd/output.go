package main

import (
	"encoding/json"
	"io"
	"os"

	"golang.org/x/term"
)

// printJSON writes a value indented, for a reader who may be a person.
func printJSON(w io.Writer, value any) error {
	out := json.NewEncoder(w)
	out.SetIndent("", "  ")
	return out.Encode(value)
}

// printJSONLine writes a value on one line, as a stream of them needs.
func printJSONLine(w io.Writer, value any) error { return json.NewEncoder(w).Encode(value) }

// screenSize reports false unless w is a terminal that understands escape sequences.
func screenSize(w io.Writer) (columns, rows int, ok bool) {
	file, isFile := w.(*os.File)
	if !isFile || os.Getenv("TERM") == "dumb" {
		return 0, 0, false
	}
	columns, rows, err := term.GetSize(int(file.Fd()))
	if columns < 2 || rows < 3 { // a serial console reports no size
		columns, rows = 80, 24
	}
	return columns, rows, err == nil
}
