package scenario

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"mcrd/internal/config/settings"
	"mcrd/internal/input/tomlfile"
)

// An Axis is a key and the values that a sweep gives it.
type Axis struct {
	Key    string
	Values []string

	origin string // its key in the file, if it is from there
}

// ParseAxis reads "key=a,b,c". A value may be a list in brackets.
func ParseAxis(text string) (Axis, error) {
	key, list, ok := strings.Cut(text, "=")
	if !ok {
		return Axis{}, fmt.Errorf("%q is not of the form key=a,b,c", text)
	}
	axis, depth := Axis{Key: strings.TrimSpace(key)}, 0
	start := 0
	for i, r := range list + "," {
		switch {
		case r == '[':
			depth++
		case r == ']':
			depth--
		case r == ',' && (depth <= 0 || i == len(list)):
			axis.Values = append(axis.Values, strings.Trim(list[start:i], " \t\"'"))
			start = i + 1
		}
	}
	if slices.Contains(axis.Values, "") {
		return Axis{}, fmt.Errorf("%q has an empty value", text)
	}
	return axis, nil
}

// readAxes flattens a table of [sweep], in which a dotted key may be quoted or not.
func readAxes(f *tomlfile.File, path string, table map[string]any) ([]Axis, error) {
	var axes []Axis
	for _, name := range slices.Sorted(maps.Keys(table)) {
		at := path + "." + name
		axis := Axis{Key: strings.TrimPrefix(at, "sweep."), origin: at}
		switch value := table[name].(type) {
		case map[string]any:
			inner, err := readAxes(f, at, value)
			if err != nil {
				return nil, err
			}
			axes = append(axes, inner...)
		case []any:
			for _, v := range value {
				axis.Values = append(axis.Values, formatValue(v))
			}
			axes = append(axes, axis)
		default:
			return nil, f.Errorf(at, "the sweep of %s must be a list in [brackets]", axis.Key)
		}
	}
	slices.SortStableFunc(axes, func(a, b Axis) int { return cmp.Compare(f.Line(a.origin), f.Line(b.origin)) })
	return axes, nil
}

// formatValue writes a decoded value as an override.
func formatValue(value any) string {
	switch value := value.(type) {
	case float64:
		return strconv.FormatFloat(value, 'f', -1, 64)
	case []any:
		parts := make([]string, len(value))
		for i, v := range value {
			parts[i] = formatValue(v)
		}
		return "[" + strings.Join(parts, ", ") + "]"
	}
	return fmt.Sprint(value)
}

// With returns a scenario that differs by the given values. A key is a dotted path, such as
// "traffic.rate", "flow.0.size" or "settings.mcr.repair"; a protocol setting may also stand alone.
// Values are written as in the file, and text needs no quotes. They are checked together, so
// one call can move two keys that bound each other. Setting a swept key ends its sweep.
// The axes join the sweep, each in place of any with its key.
func (s *Scenario) With(changes []settings.Setting, axes ...Axis) (*Scenario, error) {
	overrides, sweep := slices.Clone(s.overrides), slices.Clone(s.sweep)
	unsweep := func(key string) {
		sweep = slices.DeleteFunc(sweep, func(a Axis) bool { return canonical(a.Key) == canonical(key) })
	}
	for _, c := range changes {
		unsweep(c.Key)
		overrides = append(overrides, override{key: canonical(c.Key), value: c.Value})
	}
	for _, a := range axes {
		unsweep(a.Key)
	}
	return s.source.derive(overrides, append(sweep, axes...))
}

// derive builds a scenario and checks every point of its sweep, so that none fails hours into a run.
func (src *source) derive(overrides []override, sweep []Axis) (*Scenario, error) {
	if err := src.checkAxes(sweep); err != nil {
		return nil, err
	}
	// A swept key may be one that the scenario cannot do without, so the first point stands for the whole.
	whole := &Scenario{source: src, overrides: overrides, sweep: sweep}
	var first *Scenario
	for i := range whole.Points() {
		point, _, err := whole.buildPoint(i)
		if err != nil {
			return nil, err
		}
		first = cmp.Or(first, point)
	}
	first.overrides, first.sweep = overrides, sweep
	return first, nil
}

func (src *source) checkAxes(sweep []Axis) error {
	points := 1
	for i, a := range sweep {
		var problem string
		switch points *= len(a.Values); {
		case i == maxAxes:
			problem = fmt.Sprintf("is past the limit of %d swept keys", maxAxes)
		case points == 0:
			problem = "has no values"
		case points > maxPoints:
			problem = fmt.Sprintf("brings the points to %d; the limit is %d", points, maxPoints)
		case slices.Contains([]string{"seeds", "protocols", "description"}, strings.Split(a.Key, ".")[0]):
			problem = "is not possible: it is the same for every point"
		case len(slices.Compact(slices.Sorted(slices.Values(a.Values)))) < len(a.Values):
			problem = "has a value twice"
		case slices.ContainsFunc(sweep[:i], func(b Axis) bool { return canonical(b.Key) == canonical(a.Key) }):
			problem = "is given twice"
		default:
			continue
		}
		if a.origin == "" {
			return OverrideError{fmt.Errorf("the sweep of %s %s", a.Key, problem)}
		}
		return src.file.Errorf(a.origin, "the sweep of %s %s", a.Key, problem)
	}
	return nil
}

// Points returns how many combinations of values the sweep has: 1 if there is no sweep.
func (s *Scenario) Points() int {
	n := 1
	for _, a := range s.sweep {
		n *= len(a.Values)
	}
	return n
}

// Point returns the scenario at one point of the sweep, and the values that define the point.
// The last axis changes fastest. It is built anew, since all points together could fill the memory.
func (s *Scenario) Point(i int) (*Scenario, []settings.Setting) {
	point, values, err := s.buildPoint(i)
	if err != nil {
		panic(err) // derive has built it before, from the same text and files
	}
	return point, values
}

func (s *Scenario) buildPoint(i int) (*Scenario, []settings.Setting, error) {
	overrides := slices.Clone(s.overrides)
	var values []settings.Setting
	stride := s.Points()
	for _, a := range s.sweep {
		stride /= len(a.Values)
		value := a.Values[i/stride%len(a.Values)]
		values = append(values, settings.Setting{Key: a.Key, Value: value})
		overrides = append(overrides, override{canonical(a.Key), value, a.origin})
	}
	point, err := s.source.build(overrides)
	return point, values, err
}
