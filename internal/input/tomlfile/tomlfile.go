package tomlfile

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"

	"mcrd/internal/input/textfile"
)

// A File remembers where each key of a decoded document stood.
type File struct {
	name  string
	lines map[string]int
}

// Load reads a file of at most limit bytes and decodes it as [Decode] does.
func Load(path string, limit int64, target any) (*File, error) {
	text, err := textfile.Read(path, limit)
	if err != nil {
		return nil, err
	}
	return Decode(path, text, target)
}

// Decode fills the struct that target points to, whose fields carry `toml` tags.
// Fields that the document leaves out keep their values. A key with no field is an error.
func Decode(name string, text []byte, target any) (*File, error) {
	f := &File{name: name}
	if err := f.index(text); err != nil {
		return nil, err
	}
	var tree map[string]any
	if err := toml.Unmarshal(text, &tree); err != nil {
		return nil, f.libraryError(text, err)
	}
	if err := f.check("", tree, reflect.TypeOf(target)); err != nil {
		return nil, err
	}
	if err := toml.Unmarshal(text, target); err != nil {
		return nil, f.libraryError(text, err)
	}
	return f, nil
}

func (f *File) libraryError(text []byte, err error) error {
	message := strings.TrimPrefix(err.Error(), "toml: ")
	if located, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, column := located.Position()
		if lines := strings.Split(string(text), "\n"); line <= len(lines) && column <= len(lines[line-1]) {
			message = explain(message, lines[line-1][:column-1], lines[line-1][column-1:])
		}
		return textfile.Errorf(f.name, line, "not valid TOML: %s", message)
	}
	return textfile.Errorf(f.name, 0, "not valid TOML: %s", message)
}

// explain improves on the library's message for a fault that lies between two parts of a line.
// The library takes each byte for a character, and so misnames those pasted from a page.
func explain(message, before, after string) string {
	r, _ := utf8.DecodeRuneInString(after)
	_, value, assigns := strings.Cut(before+after, "=")
	value, _, _ = strings.Cut(value, "#")
	switch {
	case r > unicode.MaxASCII && unicode.IsSpace(r):
		return fmt.Sprintf("%U is a special space; type a plain one", r)
	case r > unicode.MaxASCII && unicode.Is(unicode.Quotation_Mark, r):
		return fmt.Sprintf(`%c is a typographic quote; type a plain "`, r)
	case r > unicode.MaxASCII:
		return fmt.Sprintf("unexpected character %#U", r)
	case assigns && strings.Contains(before, "=") && !strings.ContainsAny(value, `"'`):
		return message + `; text and times need "quotes"`
	}
	return message
}

// Has reports whether the document sets a key.
func (f *File) Has(key string) bool { return f.lines[key] > 0 }

// Line returns the line of a key or, failing that, of the nearest key that holds it, or 0.
func (f *File) Line(key string) int {
	for !f.Has(key) && key != "" {
		key = key[:max(0, strings.LastIndexByte(key, '.'))]
	}
	return f.lines[key]
}

// Errorf returns an error that starts with the file's name and the line of a key.
func (f *File) Errorf(key, format string, args ...any) error {
	return textfile.Errorf(f.name, f.Line(key), format, args...)
}

// A Duration is a length of time that is written with its unit, as in "250ms".
type Duration struct{ time.Duration }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(strings.Join(strings.Fields(string(text)), ""))
	if err != nil {
		return fmt.Errorf(`%q is not a time with a unit, such as "250ms" or "3s"`, text)
	}
	d.Duration = parsed
	return nil
}
