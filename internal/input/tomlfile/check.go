package tomlfile

import (
	"cmp"
	"encoding"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"mcrd/internal/input/suggest"
)

// check reports the first place where a decoded value does not fit the type meant for it.
func (f *File) check(path string, value any, t reflect.Type) error {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() == reflect.Interface {
		return nil
	}
	parser, parses := reflect.TypeAssert[encoding.TextUnmarshaler](reflect.New(t))
	switch value := value.(type) {
	case map[string]any:
		if !parses && (t.Kind() == reflect.Struct || t.Kind() == reflect.Map) {
			return f.checkTable(path, value, t)
		}
	case []any:
		if !parses && (t.Kind() == reflect.Slice || t.Kind() == reflect.Array && t.Len() == len(value)) {
			return f.checkList(path, value, t.Elem())
		}
	default:
		if parses {
			if err := parser.UnmarshalText(fmt.Append(nil, value)); err != nil {
				return f.Errorf(path, "%s: %w", spoken(path), err)
			}
			return nil
		}
		if fits(value, reflect.Zero(t)) {
			return nil
		}
	}
	want := "a single value"
	if !parses {
		want = describeType(t)
	}
	return f.Errorf(path, "%s must be %s, not %s", spoken(path), want, describeValue(value))
}

func (f *File) checkList(path string, list []any, t reflect.Type) error {
	for i, value := range list {
		if err := f.check(element(path, i), value, t); err != nil {
			return err
		}
	}
	return nil
}

func (f *File) checkTable(path string, table map[string]any, t reflect.Type) error {
	for _, key := range f.inOrder(path, table) {
		at := join(path, key)
		field, ok := fieldType(t, key)
		if !ok {
			return f.Errorf(at, "unknown key %q%s", key, hint(t, key))
		}
		if err := f.check(at, table[key], field); err != nil {
			return err
		}
	}
	return nil
}

// An Adviser is a struct that knows what to do with some keys that it has no field for.
type Adviser interface {
	// Advise returns the advice for a key, or "". It is called on a zero value.
	Advise(key string) string
}

// hint continues the message for a key that the struct type t does not have.
func hint(t reflect.Type, key string) string {
	if adviser, ok := reflect.TypeAssert[Adviser](reflect.New(t)); ok {
		if advice := adviser.Advise(key); advice != "" {
			return "; " + advice
		}
	}
	var known []string
	for _, field := range reflect.VisibleFields(t) {
		if name := keyOf(field); name != "" {
			known = append(known, name)
		}
	}
	return cmp.Or(suggest.Hint(key, known), "; the keys here are "+strings.Join(known, ", "))
}

// inOrder returns the keys of the table at path in the order of the document.
func (f *File) inOrder(path string, table map[string]any) []string {
	return slices.SortedFunc(maps.Keys(table), func(a, b string) int {
		return cmp.Or(cmp.Compare(f.Line(join(path, a)), f.Line(join(path, b))), cmp.Compare(a, b))
	})
}

func fieldType(t reflect.Type, key string) (reflect.Type, bool) {
	if t.Kind() == reflect.Map {
		return t.Elem(), true
	}
	for _, field := range reflect.VisibleFields(t) {
		if key != "" && keyOf(field) == key {
			return field.Type, true
		}
	}
	return nil, false
}

// keyOf returns the key of a field, or "" if it has none.
func keyOf(field reflect.StructField) string {
	key, _, _ := strings.Cut(field.Tag.Get("toml"), ",")
	if key == "-" {
		return ""
	}
	return key
}

func fits(value any, target reflect.Value) bool {
	switch value := value.(type) {
	case string:
		return target.Kind() == reflect.String
	case bool:
		return target.Kind() == reflect.Bool
	case float64:
		return target.CanFloat()
	case int64:
		return target.CanFloat() ||
			target.CanInt() && !target.OverflowInt(value) ||
			target.CanUint() && value >= 0 && !target.OverflowUint(uint64(value))
	}
	return false
}

// spoken names a key for a message. The line already says which element of an array is meant.
func spoken(path string) string {
	isIndex := func(part string) bool { return strings.Trim(part, "0123456789") == "" }
	parts := strings.Split(path, ".")
	prefix := ""
	if isIndex(parts[len(parts)-1]) {
		prefix = "an entry of "
	}
	return prefix + strings.Join(slices.DeleteFunc(parts, isIndex), ".")
}

func describeType(t reflect.Type) string {
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.String:
		return "text in quotes"
	case t.Kind() == reflect.Bool:
		return "true or false"
	case zero.CanFloat():
		return "a number"
	case zero.CanInt():
		return "a whole number"
	case zero.CanUint():
		return fmt.Sprintf("a whole number from 0 to %d", ^uint64(0)>>(64-t.Bits()))
	case t.Kind() == reflect.Slice:
		return "a list in [brackets]"
	case t.Kind() == reflect.Array:
		return fmt.Sprintf("a list of %d", t.Len())
	}
	return "a table"
}

func describeValue(value any) string {
	switch value := value.(type) {
	case map[string]any:
		return "a table"
	case []any:
		return fmt.Sprintf("a list of %d", len(value))
	case string:
		return fmt.Sprintf("the text %.40q", value)
	}
	return fmt.Sprint(value)
}
