package scenario

import (
	"fmt"
	"io/fs"

	"mcrd/internal/input/textfile"
)

// ParseAmong reads the file "s" of a set of files in memory. No path in it reaches the disk.
func ParseAmong(files map[string][]byte) (*Scenario, error) {
	read := func(path string, _ int64) ([]byte, error) {
		raw, ok := files[path]
		if !ok {
			return nil, fmt.Errorf("%s: %w", path, fs.ErrNotExist)
		}
		return textfile.Decode(path, raw)
	}
	text, err := read("s", maxScenarioBytes)
	if err != nil {
		return nil, err
	}
	return parse("s", text, read)
}

// Work estimates the steps that drawing a world takes.
func (s *Scenario) Work() float64 {
	work := float64(s.layout.count * (s.layout.count + s.random.count))
	if s.layout.maxSpeed > 0 {
		work += s.layout.legs(s.fixed.Duration)
	}
	return work
}
