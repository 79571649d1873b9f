package aodv

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"math"
	"reflect"
	"slices"
)

// A fingerprint is equal for two nodes that will act alike on any input. It is made by
// reflection, so that no field which is added later can be forgotten.
type fingerprint [sha256.Size]byte

func (n *Node) fingerprint() fingerprint {
	w := walker{timers: n.timers.heap, seen: map[uintptr]uint64{}}
	w.walk(reflect.ValueOf(n))
	return sha256.Sum256(w.out)
}

// idleFields are, by type, those that are the same for ever, only counted, or only shortcuts.
var idleFields = map[reflect.Type][]string{
	reflect.TypeFor[Node]():           {"in"},
	reflect.TypeFor[env]():            {"cfg", "metrics", "host", "rand", "stats", "timers"},
	reflect.TypeFor[routeTable]():     {"recent"},
	reflect.TypeFor[neighbourTable](): {"lastHop"},
	reflect.TypeFor[flooder]():        {"last"},
}

type walker struct {
	out    []byte
	timers []*timer
	seen   map[uintptr]uint64 // pointers, numbered in the order in which they were met
}

func (w *walker) put(v uint64) { w.out = binary.AppendUvarint(w.out, v) }

func (w *walker) walk(v reflect.Value) {
	switch kind := v.Kind(); {
	case v.Type() == reflect.TypeFor[timer]():
		w.timer(int(v.FieldByName("slot").Int()))
	case v.CanInt():
		w.put(uint64(v.Int()))
	case v.CanUint():
		w.put(v.Uint())
	case v.CanFloat():
		w.put(math.Float64bits(v.Float()))
	case kind == reflect.String:
		w.put(uint64(v.Len()))
		w.out = append(w.out, v.String()...)
	case kind == reflect.Struct:
		idle := idleFields[v.Type()]
		for i := range v.NumField() {
			if idle == nil || !slices.Contains(idle, v.Type().Field(i).Name) {
				w.walk(v.Field(i))
			}
		}
	case kind == reflect.Slice || kind == reflect.Array:
		w.put(uint64(v.Len()))
		for i := range v.Len() {
			w.walk(v.Index(i))
		}
	case kind == reflect.Map:
		w.entries(v)
	case v.IsZero():
		w.put(0)
	case kind == reflect.Bool || kind == reflect.Func:
		w.put(1)
	case kind == reflect.Pointer && w.seen[v.Pointer()] != 0:
		w.put(w.seen[v.Pointer()])
	default:
		if w.put(1); kind == reflect.Pointer {
			w.seen[v.Pointer()] = uint64(len(w.seen) + 2)
		}
		w.walk(v.Elem())
	}
}

// timer writes when a pending timer fires, and how many fire before it.
func (w *walker) timer(slot int) {
	if slot == 0 {
		w.put(0)
		return
	}
	t, rank := w.timers[slot-1], uint64(1)
	for _, other := range w.timers {
		if other.before(t) {
			rank++
		}
	}
	w.put(rank)
	w.put(uint64(t.at))
}

func (w *walker) entries(m reflect.Value) {
	flat := func(key reflect.Value) []byte {
		alone := walker{seen: map[uintptr]uint64{}}
		alone.walk(key)
		return alone.out
	}
	w.put(uint64(m.Len()))
	for _, key := range slices.SortedFunc(slices.Values(m.MapKeys()), func(a, b reflect.Value) int { return bytes.Compare(flat(a), flat(b)) }) {
		w.walk(key)
		w.walk(m.MapIndex(key))
	}
}
