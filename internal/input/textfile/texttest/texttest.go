package texttest

import (
	"bytes"
	"fmt"
	"reflect"
	"regexp"
	"runtime/metrics"
	"strconv"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	wide "golang.org/x/text/encoding/unicode"

	"mcrd/internal/input/textfile"
)

// Read returns what read makes of a file, after checking that it allocates in proportion to
// the file, and makes the same of the file as other editors save it.
func Read[T any](t *testing.T, raw []byte, read func(raw []byte) (T, error)) (T, error) {
	t.Helper()
	const fixed, perByte = 64 << 20, 256 << 10 // each value of a sweep builds a whole scenario
	before := allocated()
	want, wantErr := read(raw)
	if used := allocated() - before; used > fixed+perByte*uint64(len(raw)) {
		t.Errorf("allocated %d bytes for a file of %d", used, len(raw))
	}
	for name, saved := range resaved(t, raw) {
		if got, err := read(saved); fmt.Sprint(err) != fmt.Sprint(wantErr) || !reflect.DeepEqual(got, want) {
			t.Errorf("%s:\n got %+v, %v\nwant %+v, %v", name, got, err, want, wantErr)
		}
	}
	return want, wantErr
}

func allocated() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

func resaved(t *testing.T, raw []byte) map[string][]byte {
	text, err := textfile.Decode("", raw)
	if err != nil || bytes.HasSuffix(text, []byte("\x1a")) { // each reading takes off one end mark
		return nil
	}
	notepad := append([]byte("\uFEFF"), bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n"))...)
	utf16, err := wide.UTF16(wide.LittleEndian, wide.IgnoreBOM).NewEncoder().Bytes(notepad)
	if err != nil {
		t.Fatal(err)
	}
	return map[string][]byte{"with a byte-order mark and CRLF": notepad, "in UTF-16": utf16}
}

var place = regexp.MustCompile(`^(?::([1-9]\d*))?: \S`)

// Refusal checks that err is one printable line that starts with a file's name and,
// if it gives a line, one that the file has. It returns that line, or 0.
func Refusal(t *testing.T, err error, name string, raw []byte) int {
	t.Helper()
	const longest = 10_000
	message := err.Error()
	if len(message) > longest || !utf8.ValidString(message) || strings.ContainsFunc(message, unicode.IsControl) {
		t.Errorf("not fit to print: %.200q", message)
	}
	rest, named := strings.CutPrefix(message, name)
	match := place.FindStringSubmatch(rest)
	if !named || match == nil {
		t.Fatalf("%q does not start with a place in %s", message, name)
	}
	line, _ := strconv.Atoi(match[1])
	if lines := 1 + bytes.Count(raw, []byte("\n")) + bytes.Count(raw, []byte("\r")); line > lines {
		t.Errorf("%q, but there are at most %d lines", message, lines)
	}
	return line
}
