package scenario

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"hash"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"mcrd/internal/input/suggest"
	"mcrd/internal/research/world"
)

// A builder checks a document and turns it into a Scenario. It keeps the first fault,
// so that a run of checks reads as a list.
type builder struct {
	*source
	doc       document // the source's, with the overrides
	overrides []override
	content   hash.Hash
	err       error
}

func (src *source) build(overrides []override) (*Scenario, error) {
	b := &builder{source: src, doc: src.doc, overrides: overrides, content: sha256.New()}
	b.content.Write(src.text)
	for _, o := range overrides {
		fmt.Fprintf(b.content, "%q=%q", o.key, o.value)
		if err := b.doc.set(o.key, o.value); err != nil {
			return nil, b.blame(o, err)
		}
	}
	s := &Scenario{Name: src.name, source: src, overrides: overrides}
	// Each step may rely on what those before it have checked.
	for _, step := range []func(*Scenario){b.general, b.radio, b.nodes, b.traffic, b.events, b.settings} {
		if step(s); b.err != nil {
			return nil, b.err
		}
	}
	b.content.Sum(s.digest[:0])
	return s, nil
}

// overrideOf returns the last override of a key, or of the list that holds it.
func (b *builder) overrideOf(key string) (override, bool) {
	for _, o := range slices.Backward(b.overrides) {
		if key == o.key || strings.HasPrefix(key, o.key+".") {
			return o, true
		}
	}
	return override{}, false
}

// has reports whether the user gave a key.
func (b *builder) has(key string) bool { return b.overridden(key) || b.file.Has(key) }

func (b *builder) overridden(key string) bool {
	_, ok := b.overrideOf(key)
	return ok
}

func (b *builder) blame(o override, err error) error {
	if o.origin != "" {
		return b.file.Errorf(o.origin, "sweeping %s to %s: %w", o.key, o.value, err)
	}
	return OverrideError{fmt.Errorf("%s=%s: %w", o.key, o.value, err)}
}

// failf records a fault at the place that gave a key its value.
func (b *builder) failf(key, format string, args ...any) {
	if b.err != nil {
		return
	}
	if o, ok := b.overrideOf(key); ok {
		b.err = b.blame(o, fmt.Errorf(format, args...))
	} else {
		b.err = b.file.Errorf(key, format, args...)
	}
}

// within checks a value's range, which NaN is never in.
func within[T int | float64 | time.Duration](b *builder, key string, value, least, most T) T {
	if inside := value >= least && value <= most; !inside {
		b.failf(key, "%s is %v; it must be from %s to %s", keyName(key), value, formatValue(least), formatValue(most))
	}
	return value
}

// keyName names a key for a message. The line already says which entry of a list is meant.
func keyName(key string) string {
	return strings.Join(slices.DeleteFunc(strings.Split(key, "."), func(part string) bool {
		_, err := strconv.Atoi(part)
		return err == nil
	}), ".")
}

// choose checks that a word is one of the choices, in any case.
func choose[T ~string](b *builder, key, word string, choices ...T) T {
	var names []string
	for _, c := range choices {
		if strings.EqualFold(strings.TrimSpace(word), string(c)) {
			return c
		}
		names = append(names, string(c))
	}
	b.failf(key, "%s cannot be %.40q%s; choose from %s", keyName(key), word, suggest.Hint(word, names), strings.Join(names, ", "))
	return choices[0]
}

// path finds a file that a key names: beside the scenario, unless the caller gave the name.
func (b *builder) path(key, name string) string {
	if strings.TrimSpace(name) == "" {
		b.failf(key, "%s must name a file", key)
	}
	if o, ok := b.overrideOf(key); filepath.IsAbs(name) || ok && o.origin == "" {
		return name
	}
	return filepath.Join(b.dir, name)
}

// pastTheEnd reports whether something is due when the run is over. That is a fault,
// unless the run has been cut short by an override.
func (b *builder) pastTheEnd(key string, at time.Duration) bool {
	if at < b.doc.Duration.Duration {
		return false
	}
	if !b.overridden("duration") {
		b.failf(key, "%s is %v, but the run ends at %v", keyName(key), at, b.doc.Duration)
	}
	return true
}

func (b *builder) general(s *Scenario) {
	d := &b.doc
	s.Description, s.Protocols = d.Description, d.Protocols
	if len(d.Protocols) == 0 {
		b.failf("protocols", "protocols must name at least one")
	}
	if len(d.Protocols) > maxProtocols {
		b.failf("protocols", "there are %d protocols; the limit is %d", len(d.Protocols), maxProtocols)
	}
	s.Seeds = within(b, "seeds", d.Seeds, 1, MaxSeeds)
	s.fixed.Duration = within(b, "duration", d.Duration.Duration, time.Millisecond, maxDuration)
	s.fixed.LoadSource = choose(b, "load.source", d.Load.Source, "auto", "nav", "airtime", "survey")
	if d.Load.Window.Duration != 0 {
		s.fixed.LoadWindow = within(b, "load.window", d.Load.Window.Duration, 10*time.Millisecond, time.Minute)
	}
}

func (b *builder) events(s *Scenario) {
	if len(b.doc.Events) > maxEvents {
		b.failf("event", "there are %d events; the limit is %d", len(b.doc.Events), maxEvents)
		return
	}
	undo := map[world.Action]world.Action{world.Fail: world.Return, world.JamStart: world.JamStop}
	var events []world.Event
	for i, t := range b.doc.Events {
		key := fmt.Sprintf("event.%d.", i)
		b.require(key, "at", "action", "node")
		e := world.Event{
			At:     within(b, key+"at", t.At.Duration, 0, maxDuration),
			Action: choose(b, key+"action", t.Action, world.Fail, world.Return, world.JamStart, world.JamStop),
			Node:   b.node(s, key+"node", t.Node),
		}
		if b.pastTheEnd(key+"at", e.At) {
			continue
		}
		events = append(events, e)
		switch {
		case !b.has(key + "until"):
		case undo[e.Action] == "":
			b.failf(key+"until", "until goes only with %s and %s", world.Fail, world.JamStart)
		case t.Until.Duration <= e.At:
			b.failf(key+"until", "until is %v, which is not after %v", t.Until, e.At)
		case t.Until.Duration < s.fixed.Duration:
			events = append(events, world.Event{At: t.Until.Duration, Action: undo[e.Action], Node: e.Node})
		}
	}
	slices.SortStableFunc(events, func(a, b world.Event) int { return cmp.Compare(a.At, b.At) })
	s.fixed.Events = events
}

// require checks that a table, given with its final dot, has keys that have no default.
func (b *builder) require(table string, keys ...string) {
	for _, key := range keys {
		if !b.has(table + key) {
			b.failf(table+key, "this [[%s]] needs %q", strings.Split(table, ".")[0], key)
		}
	}
}

func (b *builder) node(s *Scenario, key string, n int) int {
	if n < 0 || n >= s.layout.count {
		b.failf(key, "%w", noSuchNode(n, s.layout.count))
	}
	return n
}

func noSuchNode(n, count int) error {
	return fmt.Errorf("there is no node %d; the nodes are 0 to %d", n, count-1)
}
