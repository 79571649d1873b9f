package scenario

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"mcrd/internal/config/settings"
	"mcrd/internal/input/suggest"
	"mcrd/internal/input/textfile"
	"mcrd/internal/input/tomlfile"
	"mcrd/internal/research/medium/motion"
	"mcrd/internal/research/topology"
	"mcrd/internal/research/world"
)

// A Scenario is a checked description of a simulation. It is safe for concurrent use.
// One that has a sweep stands for its first point; [Scenario.Point] gives the others.
type Scenario struct {
	Name        string
	Description string
	Protocols   []string // to run unless the user names others
	Seeds       int      // how many to run unless the user says
	Warnings    []string // about what its files leave open

	source    *source
	overrides []override
	sweep     []Axis
	digest    [sha256.Size]byte

	fixed  world.World // the part that no seed changes
	layout layout
	random randomFlows
}

// A source is a decoded file, shared by the scenarios derived from it.
type source struct {
	name, dir string
	text      []byte
	doc       document
	file      *tomlfile.File
	read      reader // of the files that it names

	// A sweep builds many scenarios from the same files, which are read once.
	mu        sync.Mutex
	movements map[string]dataFile[[]motion.Track]
	flowFiles map[string]dataFile[[]listedFlow]
	mapFiles  map[string]dataFile[*topology.Map]
}

// A reader returns the text of a file, as [textfile.Read] does.
type reader func(path string, limit int64) ([]byte, error)

// Load reads a built-in scenario or a TOML file. A built-in name wins; write ./name for a file.
func Load(nameOrPath string) (*Scenario, error) {
	if text, err := Builtin(nameOrPath); err == nil {
		return Parse(nameOrPath, text)
	}
	if _, err := os.Stat(nameOrPath); err != nil && !strings.ContainsAny(nameOrPath, "./") {
		return nil, fmt.Errorf("%q is neither a file nor a built-in scenario%s; mcrd sim --list names those",
			nameOrPath, suggest.Hint(nameOrPath, Builtins()))
	}
	text, err := textfile.Read(nameOrPath, maxScenarioBytes)
	if err != nil {
		return nil, err
	}
	return Parse(nameOrPath, text)
}

// Parse reads a scenario from text. Errors name path, and other files are looked for beside it.
func Parse(path string, text []byte) (*Scenario, error) { return parse(path, text, textfile.Read) }

func parse(path string, text []byte, read reader) (*Scenario, error) {
	src := &source{
		name: nameOf(path), dir: filepath.Dir(path),
		text: text, read: read, doc: defaults(),
		movements: map[string]dataFile[[]motion.Track]{}, flowFiles: map[string]dataFile[[]listedFlow]{},
		mapFiles: map[string]dataFile[*topology.Map]{},
	}
	if len(bytes.TrimSpace(text)) == 0 {
		return nil, fmt.Errorf("%s: the file is empty; mcrd sim --print chain gives a scenario to start from", path)
	}
	var err error
	if src.file, err = tomlfile.Decode(path, text, &src.doc); err != nil {
		return nil, err
	}
	sweep, err := readAxes(src.file, "sweep", src.doc.Sweep)
	if err != nil {
		return nil, err
	}
	return src.derive(nil, sweep)
}

func nameOf(path string) string {
	name := filepath.Base(path)
	if ext := filepath.Ext(name); strings.EqualFold(ext, ".toml") {
		return strings.TrimSuffix(name, ext)
	}
	return name
}

// Digest identifies the content: the text, the files that it names and the overrides.
// It does not depend on where the files lie.
func (s *Scenario) Digest() [sha256.Size]byte { return s.digest }

// CheckProtocols reports the first protocol that the scenario names and that is not known.
func (s *Scenario) CheckProtocols(known []string) error {
	b := builder{source: s.source, overrides: s.overrides}
	check := func(key, name string) {
		if !slices.Contains(known, name) {
			b.failf(key, "unknown protocol %q%s; choose from %s", name, suggest.Hint(name, known), strings.Join(known, ", "))
		}
	}
	for i, label := range s.Protocols {
		name, _, _ := ParseProtocol(label) // its form was checked when the scenario was built
		check(fmt.Sprint("protocols.", i), name)
	}
	for _, name := range slices.Sorted(maps.Keys(s.fixed.ProtocolSettings)) {
		check("settings."+name, name)
	}
	return b.err
}

// SettingsFor returns the settings of a protocol, which no seed changes.
func (s *Scenario) SettingsFor(protocol string) []settings.Setting {
	return s.fixed.SettingsFor(protocol)
}

// World draws the layout or map, movement and flows of a seed.
func (s *Scenario) World(seed uint64) world.World {
	w := s.fixed
	w.Tracks = s.layout.draw(seed, w.Duration)
	if s.layout.mesh != nil {
		w.Map = s.layout.mesh(seed)
	}
	w.Flows = slices.Concat(w.Flows, s.random.draw(seed, &w))
	return w
}

// A purpose names a family of random streams. With a stream for each node or flow,
// adding one leaves the others as they were.
type purpose uint64

const (
	placing purpose = 0x5ce0 + iota
	moving
	pairing
)

func stream(seed uint64, p purpose, index int) *rand.Rand {
	// Seeds and indices are small and consecutive; the odd multipliers spread them over the state.
	return rand.New(rand.NewPCG(seed*0x9e3779b97f4a7c15, (uint64(p)<<32|uint64(index))*0xbf58476d1ce4e5b9))
}
