package maps

import (
	"cmp"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"mcrd/internal/research/topology"
	"mcrd/test/testenv"
)

// options are what the environment says of a trial. The package's comment lists the variables.
type options struct {
	seed       uint64
	ipv6, keys bool
	flags      []string
	settle     time.Duration
	other      string
	otherShare float64
}

func readOptions(t testing.TB) options {
	t.Helper()
	o := options{
		seed:       variable(t, "MCRD_SEED", "1", parseUint),
		ipv6:       variable(t, "MCRD_IPV6", "0", strconv.ParseBool),
		keys:       variable(t, "MCRD_KEYS", "0", strconv.ParseBool),
		flags:      strings.Fields(os.Getenv("MCRD_FLAGS")),
		settle:     variable(t, "MCRD_SETTLE", "5s", time.ParseDuration),
		other:      os.Getenv("MCRD_OTHER"),
		otherShare: variable(t, "MCRD_OTHER_SHARE", "0", func(s string) (float64, error) { return strconv.ParseFloat(s, 64) }),
	}
	if o.otherShare < 0 || o.otherShare > 1 || o.otherShare > 0 && o.other == "" {
		t.Fatalf("MCRD_OTHER_SHARE is %v; it must be from 0 to 1, and MCRD_OTHER must name a binary", o.otherShare)
	}
	return o
}

func variable[T any](t testing.TB, name, otherwise string, parse func(string) (T, error)) T {
	t.Helper()
	value, err := parse(cmp.Or(os.Getenv(name), otherwise))
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	return value
}

func parseUint(s string) (uint64, error) { return strconv.ParseUint(s, 10, 64) }

// forEachMap runs a benchmark on each map that MCRD_MAPS names.
func forEachMap(b *testing.B, run func(*testing.B, *topology.Map)) {
	for name := range strings.SplitSeq(cmp.Or(os.Getenv("MCRD_MAPS"), "community"), ",") {
		b.Run(strings.TrimSuffix(filepath.Base(name), ".json"), func(b *testing.B) { run(b, loadMap(b, name)) })
	}
}

func loadMap(t testing.TB, name string) *topology.Map {
	t.Helper()
	switch name {
	case "clique":
		return clique(30, 1)
	case "lossy-clique":
		return clique(30, 0.7)
	case "community":
		return topology.Community(90, 1) // as the built-in scenario's first seed
	}
	data, err := os.ReadFile(name)
	if err != nil {
		t.Fatalf("MCRD_MAPS: %v; name clique, lossy-clique, community, or a file by its absolute path", err)
	}
	m, err := topology.ParseFile(name, data)
	testenv.Must(t, err)
	if len(m.Nodes) < 2 {
		t.Fatalf("%s has no pair of nodes", name)
	}
	return m
}

// clique returns a map in which every node hears the given share of every other's frames.
func clique(nodes int, share float64) *topology.Map {
	m := &topology.Map{}
	for b := range nodes {
		m.Nodes = append(m.Nodes, "n"+strconv.Itoa(b+1))
		for a := range b {
			m.Links = append(m.Links, topology.Link{A: a, B: b, AB: share, BA: share})
		}
	}
	return m
}
