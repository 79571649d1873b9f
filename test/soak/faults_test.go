package soak

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"syscall"

	"mcrd/test/testenv"
)

// A kind of fault picks its victim and harms it. It returns the victim's name and the cure.
type kind struct {
	name   string
	inject func() (victim string, heal func())
}

// A fault is one that has been injected.
type fault struct {
	name string
	heal func()
}

type faultList []fault

func (l faultList) String() string {
	var names []string
	for _, f := range l {
		names = append(names, f.name)
	}
	return strings.Join(names, ", ")
}

// faults injects random faults into a mesh. The kinds take turns, so a short run has them all.
type faults struct {
	mesh    *mesh
	mortals []*node // whose daemons may be ended
	rand    *rand.Rand
	kinds   deck[kind]
	counts  map[string]int
}

func newFaults(m *mesh, mortals []*node, r *rand.Rand) *faults {
	f := &faults{mesh: m, mortals: mortals, rand: r, counts: map[string]int{}}
	f.kinds = deck[kind]{rand: r, all: []kind{
		{"kill", f.kill}, {"wipe", f.wipe}, {"stop", f.stop}, {"flap", f.flap},
		{"unplug", f.unplug}, {"cut", f.cut}, {"partition", f.partition},
	}}
	return f
}

func (f *faults) inject(count int) (injected faultList) {
	for range count {
		k := f.kinds.draw(1, func(kind) bool { return true })[0]
		victim, heal := k.inject()
		f.counts[k.name]++
		injected = append(injected, fault{k.name + " " + victim, heal})
	}
	return injected
}

func (f *faults) heal(injected faultList) {
	for _, fault := range injected {
		fault.heal()
	}
}

// victim picks a node that no fault holds.
func (f *faults) victim(among []*node) *node {
	nodes := shuffled(f.rand, among)
	return nodes[slices.IndexFunc(nodes, (*node).serves)]
}

func (f *faults) end(signal syscall.Signal) *node {
	n := f.victim(f.mortals)
	n.end(signal)
	return n
}

func (f *faults) kill() (string, func()) {
	n := f.end(syscall.SIGKILL)
	return n.Name, n.start
}

// wipe kills a daemon and loses its state directory.
func (f *faults) wipe() (string, func()) {
	n := f.end(syscall.SIGKILL)
	testenv.Must(n.t, os.RemoveAll(n.File("state")))
	return n.Name, n.start
}

func (f *faults) stop() (string, func()) {
	n := f.end(syscall.SIGTERM)
	return n.Name, n.start
}

func (f *faults) flap() (string, func()) {
	n := f.victim(f.mesh.nodes)
	n.Run("ip link set " + n.Radios[0].Name + " down")
	n.offAir = true
	return n.Name, func() {
		n.Run("ip link set " + n.Radios[0].Name + " up")
		n.offAir = false
	}
}

// unplug deletes an interface, which comes back with another index.
func (f *faults) unplug() (string, func()) {
	n := f.victim(f.mesh.nodes)
	n.Run("ip link delete " + n.Radios[0].Name)
	n.offAir = true
	return n.Name, func() {
		n.Radios[0].Plug()
		n.offAir = false
	}
}

// cut cuts a tenth of the links.
func (f *faults) cut() (string, func()) {
	links := shuffled(f.rand, f.mesh.links)[:len(f.mesh.links)/10]
	return joined(links), f.mesh.cut(links)
}

// partition cuts the grid in two, along a row or a column.
func (f *faults) partition() (string, func()) {
	axis, place, size := "row", func(n *node) int { return n.row }, rows
	if f.rand.IntN(2) == 0 {
		axis, place, size = "column", func(n *node) int { return n.column }, len(f.mesh.nodes)/rows
	}
	border := 1 + f.rand.IntN(size-1)
	links := slices.DeleteFunc(slices.Clone(f.mesh.links), func(l pair) bool {
		return (place(l.from) < border) == (place(l.to) < border)
	})
	return fmt.Sprintf("before %s %d", axis, border), f.mesh.cut(links)
}
