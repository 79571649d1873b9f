package scenario

import (
	"crypto/sha256"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"mcrd/internal/input/textfile"
)

// A dataFile is a file that a scenario names, once read.
type dataFile[T any] struct {
	content T
	digest  [sha256.Size]byte
}

// readOnce returns the parsed content of the file that a key names, from the cache if it is there.
func readOnce[T any](b *builder, cache map[string]dataFile[T], key, path string, limit int64, interpret func(path string, text []byte) (T, error)) (content T) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.err != nil {
		return content
	}
	f, ok := cache[path]
	if !ok {
		text, err := b.read(path, limit)
		if err != nil {
			// The fault is the file's, also when the caller named it.
			if o, ok := b.overrideOf(key); ok && o.origin == "" {
				b.err = err
			} else {
				b.failf(key, "%w", err)
			}
			return content
		}
		if f.content, b.err = interpret(path, text); b.err != nil {
			return content
		}
		f.digest = sha256.Sum256(text)
		cache[path] = f
	}
	b.content.Write(f.digest[:])
	return f.content
}

// eachLine hands over each line that is not blank, apart from its comment, and adds the place to any error.
func eachLine(path string, text []byte, visit func(number int, line, comment string) error) error {
	number := 0
	for line := range strings.Lines(string(text)) {
		number++
		line, comment, _ := strings.Cut(line, "#")
		// A mark in mid-file is left by joining files that each had one.
		if line = strings.TrimSpace(strings.TrimPrefix(line, "\uFEFF")); line == "" && comment == "" {
			continue
		}
		if err := visit(number, line, comment); err != nil {
			return textfile.Errorf(path, number, "%w", err)
		}
	}
	return nil
}

// A columns reads the numbers of one line, and keeps the first fault.
type columns struct{ err error }

func (c *columns) number(name, text string, least, most float64) float64 {
	x, err := strconv.ParseFloat(text, 64)
	switch {
	case c.err != nil:
	case err != nil && strings.Contains(text, ","):
		c.err = fmt.Errorf("%s is %.40q; write numbers with a decimal point and no commas", name, text)
	case err != nil && !math.IsInf(x, 0):
		c.err = fmt.Errorf("%s is %.40q, which is not a number", name, text)
	case !(x >= least && x <= most):
		c.err = fmt.Errorf("%s is %.40s; it must be from %s to %s", name, text, formatValue(least), formatValue(most))
	default:
		return x
	}
	return 0
}

func (c *columns) whole(name, text string, least, most float64) int {
	x := c.number(name, text, least, most)
	if x != math.Trunc(x) {
		c.err = fmt.Errorf("%s is %.40s; it must be a whole number", name, text)
	}
	return int(x)
}

// maxFileSeconds lets a file go on far past the end of any run, and keeps its times within a Duration.
const maxFileSeconds = 1e9

func (c *columns) seconds(name, text string) time.Duration {
	return time.Duration(math.Round(c.number(name, text, 0, maxFileSeconds) * float64(time.Second)))
}
