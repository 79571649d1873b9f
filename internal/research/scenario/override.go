package scenario

import (
	"cmp"
	"encoding"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"mcrd/internal/config/settings"
	"mcrd/internal/input/suggest"
	"mcrd/internal/input/tomlfile"
)

// An override replaces the value of one key of the document.
type override struct {
	key, value string
	origin     string // the key of the file's [sweep] that it comes from, or "" if the caller gave it
}

// An OverrideError is a fault in a value that the caller gave, and not in a file.
type OverrideError struct{ error }

// canonical gives a protocol setting that stands alone its full key.
func canonical(key string) string {
	if slices.Contains(settingKeys(), key) {
		return "settings." + key
	}
	return key
}

func settingKeys() []string {
	var keys []string
	for _, s := range settings.List(settings.Simulated{}) {
		keys = append(keys, s.Key)
	}
	return keys
}

// set changes one key. It copies each list and table on the way, which other scenarios share.
func (d *document) set(key, text string) error {
	path := strings.Split(key, ".")
	switch {
	case path[0] == "sweep":
		return errors.New("a sweep cannot be set as a value; use --sweep")
	case path[0] == "settings" && (len(path) == 2 || len(path) == 3):
		d.Settings = withEntry(d.Settings, path[1:], text)
		return nil
	}
	v := reflect.ValueOf(d).Elem()
	for i, part := range path {
		if v.Kind() == reflect.Slice {
			n, err := strconv.Atoi(part)
			if err != nil || n < 0 || n >= v.Len() || strconv.Itoa(n) != part {
				return fmt.Errorf("%s has %d entries, numbered from 0, and none is %q", strings.Join(path[:i], "."), v.Len(), part)
			}
			v.Set(reflect.AppendSlice(reflect.Zero(v.Type()), v))
			v = v.Index(n)
		} else if v = fieldByKey(v, part); !v.IsValid() {
			return fmt.Errorf("unknown key %q%s", key, keyHint(key))
		}
	}
	return assign(v, path[len(path)-1], text)
}

func withEntry(table map[string]any, path []string, text string) map[string]any {
	changed := map[string]any{}
	maps.Copy(changed, table)
	if changed[path[0]] = text; len(path) > 1 {
		inner, _ := table[path[0]].(map[string]any)
		changed[path[0]] = withEntry(inner, path[1:], text)
	}
	return changed
}

func fieldByKey(v reflect.Value, key string) reflect.Value {
	if v.Kind() == reflect.Struct && key != "" {
		for field, value := range v.Fields() {
			if field.Tag.Get("toml") == key {
				return value
			}
		}
	}
	return reflect.Value{}
}

// keyHint continues the message for an unknown key.
func keyHint(key string) string {
	known := settingKeys()
	for field := range reflect.TypeFor[document]().Fields() {
		table, t := field.Tag.Get("toml"), field.Type
		known = append(known, table)
		if t.Kind() == reflect.Slice {
			table, t = table+".0", t.Elem()
		}
		if t.Kind() != reflect.Struct {
			continue
		}
		for inner := range t.Fields() {
			name := inner.Tag.Get("toml")
			if name == key {
				return fmt.Sprintf(" (did you mean %q?)", table+"."+name)
			}
			known = append(known, table+"."+name)
		}
	}
	return cmp.Or(suggest.Hint(key, known), "; give a scenario's key, such as traffic.rate, or a protocol setting")
}

// assign parses text into a field, by the rules of the file.
func assign(field reflect.Value, name, text string) error {
	t := field.Type()
	if parser, ok := reflect.TypeAssert[encoding.TextUnmarshaler](field.Addr()); ok {
		return parser.UnmarshalText([]byte(text))
	}
	if t.Kind() == reflect.String {
		field.SetString(text)
		return nil
	}
	if _, err := strconv.ParseFloat(text, 64); err == nil && strings.HasPrefix(text, ".") {
		text = "0" + text
	}
	holder := reflect.New(reflect.StructOf([]reflect.StructField{{Name: "Value", Type: t, Tag: `toml:"value"`}}))
	if _, err := tomlfile.Decode("", []byte("value = "+text), holder.Interface()); err != nil {
		return fmt.Errorf("%s must be %s", name, example(t))
	}
	field.Set(holder.Elem().Field(0))
	return nil
}

func example(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Bool:
		return "true or false"
	case reflect.Int:
		return "a whole number"
	case reflect.Float64:
		return "a number"
	case reflect.Array:
		return "a pair of numbers, such as [1000, 500]"
	case reflect.Slice:
		return "a list, written as in the file"
	default:
		return "followed by one of its keys"
	}
}
