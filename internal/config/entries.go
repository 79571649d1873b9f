package config

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// An entry is one of an option's values in the file, and the key by which its line is found.
type entry struct {
	key   string
	value any
}

// entries takes a TOML value apart into what the option's flag would have been given.
func (o Option) entries(value any) (all []entry) {
	if table, ok := value.(map[string]any); ok && o.table {
		return o.assignments("", table)
	}
	if text, ok := value.(string); ok && o.List {
		for part := range strings.SplitSeq(text, ",") {
			all = append(all, entry{o.Key, part})
		}
		return all
	}
	if list, ok := value.([]any); ok && o.List {
		for i, element := range list {
			all = append(all, entry{fmt.Sprintf("%s.%d", o.Key, i), element})
		}
		return all
	}
	return []entry{{o.Key, value}}
}

// assignments returns a table as NAME=VALUE. To TOML, a bare name such as eth0.10 is a table within.
func (o Option) assignments(prefix string, table map[string]any) (all []entry) {
	for _, key := range slices.Sorted(maps.Keys(table)) {
		name := prefix + key
		if inner, ok := table[key].(map[string]any); ok {
			all = append(all, o.assignments(name+".", inner)...)
		} else {
			all = append(all, entry{o.Key + "." + name, name + "=" + literal(table[key])})
		}
	}
	return all
}

func (o Option) texts(entries []entry) ([]string, error) {
	all := make([]string, len(entries))
	for i, e := range entries {
		switch _, quoted := e.value.(string); {
		case quoted || o.number:
			all[i] = literal(e.value)
		case o.table:
			return nil, entryError{errors.New(`must be a list such as ["wg0=5"], or a table such as { wg0 = 5 }`), i}
		default:
			return nil, entryError{errors.New("must be text in quotes, or a list of such"), i}
		}
	}
	return all, nil
}

// literal returns a value as text. A fraction keeps its point, since 1.000 may have meant a thousand.
func literal(value any) string {
	text := fmt.Sprint(value)
	if _, fraction := value.(float64); fraction && !strings.ContainsAny(text, ".eIN") {
		text += ".0"
	}
	return text
}
