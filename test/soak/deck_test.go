package soak

import (
	"math/rand/v2"
	"slices"
)

// A deck deals things in random order, and each once before any comes again.
type deck[T any] struct {
	rand      *rand.Rand
	all, left []T
}

// draw deals up to count things that suit. Those that do not suit keep their turn.
func (d *deck[T]) draw(count int, suits func(T) bool) (drawn []T) {
	if !slices.ContainsFunc(d.left, suits) {
		d.left = append(d.left, shuffled(d.rand, d.all)...)
	}
	d.left = slices.DeleteFunc(d.left, func(thing T) bool {
		if len(drawn) == count || !suits(thing) {
			return false
		}
		drawn = append(drawn, thing)
		return true
	})
	return drawn
}

func shuffled[T any](r *rand.Rand, things []T) []T {
	things = slices.Clone(things)
	r.Shuffle(len(things), func(i, j int) { things[i], things[j] = things[j], things[i] })
	return things
}
