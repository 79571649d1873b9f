package config

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"unicode"

	"mcrd/pkg/kernelroute"
)

const (
	monitorAuto = "auto"
	monitorNone = "none"

	maxInterfaces    = 32
	maxNameLength    = 15 // IFNAMSIZ, less its NUL
	maxPatternLength = 64

	wildcards = `*?[\` // the characters that path.Match does not take literally
)

// An Interface is a mesh interface, or a pattern of them as [path.Match] takes it, and its
// monitor: "auto", "none" or a name.
type Interface struct{ Name, Monitor string }

// Patterns returns the names and patterns of the mesh interfaces, in their order.
// Several may match one interface.
func (c *Config) Patterns() []string {
	patterns := make([]string, len(c.Interfaces))
	for i, entry := range c.Interfaces {
		patterns[i] = entry.Name
	}
	return patterns
}

// Monitor returns the monitor of an interface: "auto", "none" or a name.
func (c *Config) Monitor(name string) string {
	if i := closest(c.Patterns(), name); i >= 0 {
		return c.Interfaces[i].Monitor
	}
	return monitorNone
}

func isPattern(entry string) bool { return strings.ContainsAny(entry, wildcards) }

// closest returns the index of the entry that describes an interface best, or -1 if none does.
// That is its own name, or else the longest pattern that matches, or the first of several such.
func closest(entries []string, name string) int {
	best := -1
	for i, entry := range entries {
		if entry == name {
			return i
		}
		if matched, _ := path.Match(entry, name); matched && (best < 0 || len(entry) > len(entries[best])) {
			best = i
		}
	}
	return best
}

func (c *Config) setInterfaces(entries []string) error {
	if len(entries) == 0 {
		return ErrNoInterface
	}
	for _, entry := range entries {
		c.Interfaces = append(c.Interfaces, Interface{Name: entry})
	}
	return checkEach(entries, checkPattern)
}

// checkEach checks a list of interfaces: its length, each entry, and that none is there twice.
func checkEach(entries []string, check func(string) error) error {
	if len(entries) > maxInterfaces {
		return fmt.Errorf("%d interfaces are more than the limit of %d", len(entries), maxInterfaces)
	}
	for i, entry := range entries {
		if err := check(entry); err != nil {
			return entryError{err, i}
		}
		if slices.Contains(entries[:i], entry) {
			return entryError{fmt.Errorf("%s is named twice", entry), i}
		}
	}
	return nil
}

func forbiddenInName(r rune) bool {
	return r == '/' || r == ':' || unicode.IsSpace(r) || unicode.IsControl(r)
}

// checkName refuses a name that no mesh interface, monitor or uplink can have.
func checkName(name string) error {
	switch {
	case name == "" || name == "." || name == ".." || len(name) > maxNameLength || strings.ContainsFunc(name, forbiddenInName):
		return fmt.Errorf("%q cannot name an interface: a name has 1 to %d characters and no space, slash or colon", name, maxNameLength)
	case name == "all" || name == "default":
		return fmt.Errorf("%q cannot name an interface: Linux keeps it for its own settings", name)
	case name == kernelroute.TrapName:
		return fmt.Errorf("%s is the device that mcrd makes for packets with no route; name another", name)
	case isPattern(name):
		return fmt.Errorf("%s is a pattern; name one interface", name)
	}
	return nil
}

// checkPattern refuses what is neither a name nor a pattern of names.
func checkPattern(entry string) error {
	if !isPattern(entry) {
		return checkName(entry)
	}
	if len(entry) > maxPatternLength || strings.ContainsFunc(entry, forbiddenInName) {
		return fmt.Errorf("%.80q cannot match an interface: a pattern has up to %d characters and no space, slash or colon", entry, maxPatternLength)
	}
	if _, err := path.Match(entry, ""); err != nil {
		return fmt.Errorf("%s is not a pattern such as wg*, wlan? or eth[1-3]", entry)
	}
	if strings.Contains(entry, "[!") {
		return fmt.Errorf("%s: write [^ in place of [! to leave characters out", entry)
	}
	return nil
}

// checkOutsideMesh refuses the name of an interface that is one of the mesh.
func (c *Config) checkOutsideMesh(name, advice string) error {
	switch i := closest(c.Patterns(), name); {
	case i < 0:
		return nil
	case c.Interfaces[i].Name == name:
		return fmt.Errorf("%s is a mesh interface; %s", name, advice)
	default:
		return fmt.Errorf("%s is a mesh interface, since %s matches it; narrow that pattern, or %s", name, c.Interfaces[i].Name, advice)
	}
}

func (c *Config) setMonitors(names []string) error {
	isWord := func(name string) bool { return name == monitorAuto || name == monitorNone }
	for i, name := range names {
		if word := strings.ToLower(name); isWord(word) {
			names[i] = word
		} else if err := c.checkOutsideMesh(name, "name a monitor on its radio, or use auto"); err != nil {
			return entryError{err, i}
		}
	}
	if len(names) == 1 && isWord(names[0]) {
		names = slices.Repeat(names, len(c.Interfaces))
	}
	// One monitor among several interfaces is the common case of a radio and a cable.
	if len(names) == 1 {
		names = append(names, slices.Repeat([]string{monitorAuto}, len(c.Interfaces)-1)...)
	}
	if len(names) != len(c.Interfaces) {
		return fmt.Errorf("give one monitor, or one for each interface in their order; there are %d for %d", len(names), len(c.Interfaces))
	}
	for i, name := range names {
		if err := checkName(name); err != nil {
			return entryError{err, i}
		}
		if entry := c.Interfaces[i].Name; isPattern(entry) && !isWord(name) {
			return entryError{fmt.Errorf("%s can serve one interface, and %s is a pattern; use auto or none for it", name, entry), i}
		}
		c.Interfaces[i].Monitor = name
	}
	return nil
}

func (c *Config) monitored() bool {
	return slices.ContainsFunc(c.Interfaces, func(i Interface) bool { return i.Monitor != monitorNone })
}
