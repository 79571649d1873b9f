package textfile

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
)

func wide(order binary.AppendByteOrder, s string) string {
	var b []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		b = order.AppendUint16(b, unit)
	}
	return string(b)
}

func TestEveryWayOfSavingReadsAlike(t *testing.T) {
	const want = "a=\né\n"
	for name, raw := range map[string]string{
		"clean":             want,
		"BOM":               "\uFEFF" + want,
		"CRLF":              "a=\r\né\r\n",
		"CR":                "a=\ré\r",
		"DOS end mark":      want + "\x1a",
		"UTF-16LE":          wide(binary.LittleEndian, "\uFEFFa=\r\né\r\n"),
		"UTF-16BE":          wide(binary.BigEndian, "\uFEFF"+want),
		"UTF-16LE, no mark": wide(binary.LittleEndian, want),
		"UTF-16BE, no mark": wide(binary.BigEndian, want),
		"UTF-32LE":          "\xff\xfe\x00\x00a\x00\x00\x00=\x00\x00\x00\n\x00\x00\x00\xe9\x00\x00\x00\n\x00\x00\x00",
	} {
		if got, err := Decode("f", []byte(raw)); err != nil || string(got) != want {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for raw, want := range map[string]string{
		"ok\r\ncaf\xe9\r\n":     "f:2: not valid UTF-8",
		"\x7fELF\x02\x00\x00":   "f: not a text file",
		"\xff\xfea\x00b":        "f: looks like UTF-16 but is damaged or cut short",
		"\xff\xfe\x00\xd8a\x00": "f: looks like UTF-16 but is damaged", // half of a surrogate pair
	} {
		if _, err := Decode("f", []byte(raw)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", raw, err, want)
		}
	}
}

func TestAnErrorIsOneShortPrintableLine(t *testing.T) {
	if got, want := Errorf("f", 3, "%s is wrong", "a\n\x1b[2J").Error(), `f:3: a\n\x1b[2J is wrong`; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	err := Errorf("f", 0, "key %s: %w", strings.Repeat("é", 1<<16), fs.ErrInvalid)
	if got := err.Error(); len(got) > 1000 || !strings.HasPrefix(got, "f: key é") || !strings.HasSuffix(got, "é: invalid argument") || !errors.Is(err, fs.ErrInvalid) {
		t.Errorf("got %.2000q", got)
	}
}

func TestReadKeepsToItsLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	if _, err := Read(path, 4); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("missing file: %v", err)
	}
	if err := os.WriteFile(path, []byte("1234"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := Read(path, 4); err != nil || string(got) != "1234" {
		t.Errorf("at the limit: %q, %v", got, err)
	}
	if _, err := Read(path, 3); err == nil || !strings.Contains(err.Error(), "limit of 3 bytes") {
		t.Errorf("past the limit: %v", err)
	}
	if _, err := Read("/dev/zero", 3); err == nil || !strings.Contains(err.Error(), "limit of 3 bytes") {
		t.Errorf("with no size and no end: %v", err)
	}
}
