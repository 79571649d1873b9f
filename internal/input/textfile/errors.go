package textfile

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// maxMessage is in characters. It leaves room for a list of every choice.
const maxMessage = 2000

// A placedError is a fault at a place in a file.
type placedError struct {
	place string
	cause error
}

// Errorf returns an error that starts with a file's name and, unless it is 0, a line.
// Whatever the message quotes of the file, it is one line of bounded length that is safe to print.
func Errorf(name string, line int, format string, args ...any) error {
	if line > 0 {
		name = fmt.Sprintf("%s:%d", name, line)
	}
	return &placedError{name, fmt.Errorf(format, args...)}
}

func (e *placedError) Error() string { return escape(e.place + ": " + shorten(e.cause.Error())) }
func (e *placedError) Unwrap() error { return e.cause }

// shorten keeps both ends of a message, since the key comes before a value and the cause after it.
func shorten(message string) string {
	runes := []rune(message)
	if len(runes) <= maxMessage {
		return message
	}
	const kept = 150
	return string(runes[:kept]) + "…" + string(runes[len(runes)-kept:])
}

// escape spells out the characters that would break a line or command a terminal.
func escape(message string) string {
	var b strings.Builder
	for _, r := range message {
		if unicode.IsControl(r) {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
