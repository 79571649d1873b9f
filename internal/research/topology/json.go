package topology

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"math"
	"strconv"
	"strings"
)

// A value is valid JSON that knows its place in the file. The zero value is a member that is missing.
type value struct {
	raw    json.RawMessage
	offset int
}

// A fault is an error at an offset in the file.
type fault struct {
	error
	offset int
}

func (v value) errorf(format string, args ...any) error {
	return fault{fmt.Errorf(format, args...), v.offset}
}

// lineOf returns the line of an error, or 0 if it is of the whole text.
func lineOf(err error, text []byte) int {
	if f, ok := errors.AsType[fault](err); ok {
		return 1 + bytes.Count(text[:f.offset], []byte("\n"))
	}
	return 0
}

// eachDocument visits the values that follow each other in a text, up to the first error.
func eachDocument(text []byte, visit func(value) error) error {
	for rest := skipPreamble(text); len(rest) > 0; rest = skipPreamble(rest) {
		v := value{offset: len(text) - len(rest)}
		err := json.NewDecoder(bytes.NewReader(rest)).Decode(&v.raw)
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return syntaxFault(text, v.offset+max(int(syntax.Offset)-1, 0), syntax)
		} else if err != nil {
			return fault{errors.New("the JSON is cut short"), len(bytes.TrimRight(text, " \t\n"))}
		}
		if err := visit(v); err != nil {
			return err
		}
		rest = rest[len(v.raw):]
	}
	return nil
}

// syntaxFault adds the column, since daemons write a whole graph on one line.
func syntaxFault(text []byte, offset int, cause error) error {
	column := offset - bytes.LastIndexByte(text[:offset], '\n')
	return fault{fmt.Errorf("not valid JSON at column %d: %w", column, cause), offset}
}

// skipPreamble passes over what may stand before a document: space, the byte-order mark of a
// file that was joined to another, and the HTTP header that olsrd also sends to netcat.
func skipPreamble(text []byte) []byte {
	const blank = " \t\n\uFEFF"
	text = bytes.TrimLeft(text, blank)
	if bytes.HasPrefix(text, []byte("HTTP/1.")) {
		if _, body, ok := bytes.Cut(text, []byte("\n\n")); ok {
			return bytes.TrimLeft(body, blank)
		}
	}
	return text
}

func (v value) given() bool    { return len(v.raw) > 0 && string(v.raw) != "null" }
func (v value) isArray() bool  { return len(v.raw) > 0 && v.raw[0] == '[' }
func (v value) isObject() bool { return len(v.raw) > 0 && v.raw[0] == '{' }
func (v value) isString() bool { return len(v.raw) > 0 && v.raw[0] == '"' }

// String gives the start of the value, for a message.
func (v value) String() string { return fmt.Sprintf("%.40s", string(v.raw)) }

// text returns a string's content, or "" for any other value.
func (v value) text() (s string) {
	if v.isString() {
		_ = json.Unmarshal(v.raw, &s) // it is valid
	}
	return s
}

// number returns a finite number, which may stand in quotes.
func (v value) number() (x float64, ok bool) {
	digits := string(v.raw)
	if v.isString() {
		digits = strings.TrimSpace(v.text())
	}
	x, err := strconv.ParseFloat(digits, 64)
	return x, err == nil && !math.IsNaN(x) && !math.IsInf(x, 0)
}

// open returns a decoder that stands inside an array or object. Since the value is valid,
// no call of the decoder can fail.
func (v value) open() *json.Decoder {
	d := json.NewDecoder(bytes.NewReader(v.raw))
	_, _ = d.Token()
	return d
}

// next returns the next value inside v.
func (v value) next(d *json.Decoder) (inner value) {
	_ = d.Decode(&inner.raw)
	inner.offset = v.offset + int(d.InputOffset()) - len(inner.raw)
	return inner
}

// elements yields the entries of an array, and nothing for any other value.
func (v value) elements() iter.Seq2[int, value] {
	return func(yield func(int, value) bool) {
		if !v.isArray() {
			return
		}
		for i, d := 0, v.open(); d.More(); i++ {
			if !yield(i, v.next(d)) {
				return
			}
		}
	}
}

// An object holds its members by their names in lower case.
type object map[string]value

func (v value) members() (object, error) {
	if !v.isObject() {
		return nil, fmt.Errorf("%v is not an object", v)
	}
	members := object{}
	for d := v.open(); d.More(); {
		token, _ := d.Token()
		name, _ := token.(string)
		members[strings.ToLower(name)] = v.next(d)
	}
	return members, nil
}

// withProperties returns an object's members, and those of its "properties" that have other names.
func (v value) withProperties() (object, error) {
	members, err := v.members()
	if err != nil {
		return nil, err
	}
	properties, _ := members["properties"].members() // PHP and Lua write an empty object as []
	for name, property := range properties {
		if !members[name].given() {
			members[name] = property
		}
	}
	return members, nil
}
