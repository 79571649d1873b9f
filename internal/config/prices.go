package config

import (
	"cmp"
	"fmt"
	"math"
	"path"
	"slices"
	"strings"

	"mcrd/internal/input/suggest"
)

// A LinkCost makes a hop over an interface count as several.
type LinkCost struct {
	Interface string // a name or a pattern
	Cost      int
}

// Price returns how many hops one over an interface counts as, and whether the interface is kept
// for when no other path is left.
func (c *Config) Price(name string) (cost int, backup bool) {
	cost = 1
	if i := closest(c.priced(), name); i >= 0 {
		cost = c.LinkCosts[i].Cost
	}
	return cost, closest(c.Backups, name) >= 0
}

func (c *Config) priced() (entries []string) {
	for _, l := range c.LinkCosts {
		entries = append(entries, l.Interface)
	}
	return entries
}

// setBackups also makes a mesh interface of each backup that is none yet.
func (c *Config) setBackups(entries []string) error {
	if err := checkEach(entries, checkPattern); err != nil {
		return err
	}
	monitor := monitorNone
	if c.monitored() {
		monitor = monitorAuto
	}
	for i, entry := range entries {
		c.Backups = append(c.Backups, entry)
		if slices.Contains(c.Patterns(), entry) || !isPattern(entry) && closest(c.Patterns(), entry) >= 0 {
			continue
		}
		for _, mesh := range c.Interfaces {
			if mesh.Monitor != monitorAuto && mesh.Monitor != monitorNone && overlap(entry, mesh.Monitor) {
				return entryError{fmt.Errorf("%s is the monitor of %s, so it cannot be a backup", mesh.Monitor, mesh.Name), i}
			}
		}
		c.Interfaces = append(c.Interfaces, Interface{entry, monitor})
	}
	return checkEach(c.Patterns(), checkPattern)
}

func (c *Config) setLinkCosts(assignments []string) error {
	for i, assignment := range assignments {
		at := strings.LastIndexByte(assignment, '=')
		if at < 0 {
			return entryError{fmt.Errorf("%q is not an interface and its cost, as in wg0=5", assignment), i}
		}
		entry := strings.TrimSpace(assignment[:at])
		cost, err := parseNumber(strings.TrimSpace(assignment[at+1:]), 1, math.MaxUint16)
		if err != nil {
			return entryError{fmt.Errorf("the cost of %q: %w", entry, err), i}
		}
		c.LinkCosts = append(c.LinkCosts, LinkCost{entry, int(cost)})
	}
	return checkEach(c.priced(), c.checkPriced)
}

func (c *Config) checkPriced(entry string) error {
	if err := checkPattern(entry); err != nil {
		return err
	}
	mesh := c.Patterns()
	if slices.ContainsFunc(mesh, func(other string) bool { return overlap(entry, other) }) {
		return nil
	}
	return fmt.Errorf("%s is not among the mesh interfaces%s", entry, cmp.Or(suggest.Hint(entry, mesh), ", which are "+strings.Join(mesh, ", ")))
}

// overlap reports whether one interface could match both entries. Of two patterns it compares
// only what stands before their first wildcards, and so errs towards yes.
func overlap(a, b string) bool {
	if !isPattern(a) {
		a, b = b, a
	}
	if !isPattern(b) {
		matched, _ := path.Match(a, b)
		return matched
	}
	a, b = a[:strings.IndexAny(a, wildcards)], b[:strings.IndexAny(b, wildcards)]
	return strings.HasPrefix(a, b) || strings.HasPrefix(b, a)
}
