package scenario

import (
	"embed"
	"fmt"
	"strings"

	"mcrd/internal/input/suggest"
)

//go:embed builtin/*.toml
var builtin embed.FS

// Builtins returns the names of the built-in scenarios, sorted.
func Builtins() []string {
	entries, _ := builtin.ReadDir("builtin") // the compiler has checked that it exists
	names := make([]string, len(entries))
	for i, e := range entries {
		names[i] = strings.TrimSuffix(e.Name(), ".toml")
	}
	return names
}

// Builtin returns the text of a built-in scenario.
func Builtin(name string) ([]byte, error) {
	text, err := builtin.ReadFile("builtin/" + name + ".toml")
	if err != nil {
		return nil, fmt.Errorf("no built-in scenario is called %q%s", name, suggest.Hint(name, Builtins()))
	}
	return text, nil
}
