package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Read returns the text of a file of at most limit bytes, as [Decode] does.
// Its errors start with the path.
func Read(path string, limit int64) ([]byte, error) {
	raw, err := readAtMost(path, limit)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // the name of the system call helps nobody
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return Decode(path, raw)
}

func readAtMost(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	tooLarge := fmt.Errorf("larger than the limit of %d bytes; is this the right file?", limit)
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() && info.Size() > limit {
		return nil, tooLarge
	}
	raw, err := io.ReadAll(io.LimitReader(f, limit+1)) // a pipe has no size to ask for
	if int64(len(raw)) > limit {
		return nil, tooLarge
	}
	return raw, err
}

// Decode returns raw as UTF-8 with no byte-order mark and with "\n" for every line end.
// It refuses binary data, and legacy code pages, which cannot be told apart.
// The name is for errors.
func Decode(name string, raw []byte) ([]byte, error) {
	text := raw
	if enc, unit := wideEncoding(raw); enc != nil {
		var intact bool
		if text, intact = narrow(enc, raw); !intact {
			return nil, fmt.Errorf("%s: looks like UTF-%d but is damaged or cut short; save it as UTF-8", name, 8*unit)
		}
	}
	text = bytes.TrimLeft(text, "\uFEFF")
	text = bytes.TrimSuffix(text, []byte("\x1a")) // the end-of-file mark of DOS tools
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))

	if bytes.IndexByte(text, 0) >= 0 {
		return nil, fmt.Errorf("%s: not a text file: it holds NUL bytes", name)
	}
	number := 0
	for line := range bytes.Lines(text) {
		number++
		if !utf8.Valid(line) {
			return nil, fmt.Errorf("%s:%d: not valid UTF-8; save the file as UTF-8", name, number)
		}
	}
	return text, nil
}

// narrow converts raw to UTF-8. The decoder patches damage in silence, so only the way back shows it.
func narrow(enc encoding.Encoding, raw []byte) (text []byte, intact bool) {
	text, err := enc.NewDecoder().Bytes(raw)
	if err != nil {
		return nil, false
	}
	again, err := enc.NewEncoder().Bytes(text)
	return text, err == nil && bytes.Equal(again, raw)
}

// wideEncoding returns the encoding of raw and the size of its code unit, or nil for UTF-8.
// Without a mark, UTF-16 shows in the zero bytes of two leading ASCII characters.
func wideEncoding(raw []byte) (enc encoding.Encoding, unit int) {
	marked := func(mark string) bool { return bytes.HasPrefix(raw, []byte(mark)) }
	zeroAt := func(i int) bool {
		return len(raw) >= 4 && raw[i] == 0 && raw[i+2] == 0 && raw[1-i] != 0 && raw[3-i] != 0
	}
	switch {
	case marked("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), 4
	case marked("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), 4
	case marked("\xff\xfe"), zeroAt(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), 2
	case marked("\xfe\xff"), zeroAt(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), 2
	}
	return nil, 1
}
