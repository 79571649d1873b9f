package settings

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"mcrd/internal/input/suggest"
	"mcrd/internal/input/tomlfile"
	"mcrd/pkg/aodv"
)

// A Setting is a key and its value, in the form that [Set] takes.
type Setting struct{ Key, Value string }

// A Config is a struct whose fields are settings.
type Config interface{ aodv.Config | Simulated }

// fields yields a struct's fields, with those of an embedded struct in its place.
func fields(v reflect.Value) iter.Seq2[reflect.StructField, reflect.Value] {
	return func(yield func(reflect.StructField, reflect.Value) bool) {
		for _, field := range reflect.VisibleFields(v.Type()) {
			if !field.Anonymous && !yield(field, v.FieldByIndex(field.Index)) {
				return
			}
		}
	}
}

// List returns every setting, in the order of the fields.
func List[C Config](c C) []Setting {
	var all []Setting
	for field, value := range fields(reflect.ValueOf(c)) {
		all = append(all, Setting{Key(field.Name), fmt.Sprint(value)})
	}
	return all
}

// Key returns the key of the field with a given Go name: ECNThreshold gives ecn_threshold.
func Key(field string) string {
	upper := func(i int) bool { return i >= len(field) || unicode.IsUpper(rune(field[i])) }
	var key strings.Builder
	for i, r := range field {
		if i > 0 && upper(i) && (!upper(i-1) || !upper(i+1)) {
			key.WriteByte('_')
		}
		key.WriteRune(unicode.ToLower(r))
	}
	return key.String()
}

// Parse splits "key=value".
func Parse(assignment string) (Setting, error) {
	key, value, ok := strings.Cut(assignment, "=")
	if !ok {
		return Setting{}, fmt.Errorf("%q is not of the form key=value", assignment)
	}
	return Setting{strings.TrimSpace(key), strings.Trim(value, " \t\"'")}, nil
}

// Set gives a field the value that text spells. Only [Validate] checks ranges,
// since some depend on other fields.
func Set[C Config](c *C, key, text string) error {
	var known []string
	for field, value := range fields(reflect.ValueOf(c).Elem()) {
		if Key(field.Name) != key {
			known = append(known, Key(field.Name))
			continue
		}
		if want := assign(value, strings.TrimSpace(text)); want != "" {
			return fmt.Errorf("%s must be %s, not %q", key, want, text)
		}
		return nil
	}
	hint := cmp.Or(suggest.Hint(key, known), "; the settings are "+strings.Join(known, ", "))
	return fmt.Errorf("unknown setting %q%s", key, hint)
}

// assign parses text into a field. If it cannot, it says what the text should have been.
func assign(field reflect.Value, text string) (want string) {
	switch {
	case field.Type() == reflect.TypeFor[time.Duration]():
		var d tomlfile.Duration
		if d.UnmarshalText([]byte(text)) != nil {
			return `a time with a unit, such as "250ms" or "3s"`
		}
		field.SetInt(int64(d.Duration))
	case field.Kind() == reflect.Bool:
		b, err := strconv.ParseBool(text)
		if err != nil {
			return "true or false"
		}
		field.SetBool(b)
	case field.CanInt():
		n, err := strconv.ParseInt(text, 10, field.Type().Bits())
		if err != nil {
			return "a whole number"
		}
		field.SetInt(n)
	case field.CanUint():
		n, err := strconv.ParseUint(text, 10, field.Type().Bits())
		if err != nil {
			return fmt.Sprintf("a whole number from 0 to %d", ^uint64(0)>>(64-field.Type().Bits()))
		}
		field.SetUint(n)
	case field.CanFloat():
		x, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			return "a number, such as 0.5"
		}
		field.SetFloat(x)
	default:
		field.SetString(text)
	}
	return ""
}

// SetTable applies the decoded table that stands at path in a file. Errors carry their line.
func SetTable(c *aodv.Config, f *tomlfile.File, path string, table map[string]any) error {
	for _, key := range slices.Sorted(maps.Keys(table)) {
		if err := Set(c, key, fmt.Sprint(table[key])); err != nil {
			return f.Errorf(path+"."+key, "%w", err)
		}
	}
	return nil
}

// Validate is [aodv.Config.Validate] in the user's terms. With an error it returns the key at fault.
func Validate(c aodv.Config) (key string, err error) {
	err = c.Validate()
	if bad, ok := errors.AsType[*aodv.ConfigError](err); ok {
		key = Key(bad.Field)
		return key, fmt.Errorf("%s %s", key, bad.Problem)
	}
	return "", err
}
