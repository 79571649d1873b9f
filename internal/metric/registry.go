package metric

import "slices"

// An ID names a metric on the wire. One that has been released is never reused.
type ID uint8

// A Kind is a metric before it is tuned.
type Kind struct {
	ID   ID
	Name string
	New  func(Tuning) Metric
}

// Kinds returns every metric. The first is the hop count.
func Kinds() []Kind {
	return []Kind{
		{1, "hops", newHopCount},
		{2, "idle-product", newIdleProduct},
	}
}

// Named finds a metric by its name.
func Named(name string) (Kind, bool) {
	kinds := Kinds()
	i := slices.IndexFunc(kinds, func(k Kind) bool { return k.Name == name })
	if i < 0 {
		return Kind{}, false
	}
	return kinds[i], true
}
