package topology

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"mcrd/internal/input/textfile"
)

// ParseFile reads a NetJSON NetworkGraph, or joins several: those of a NetworkCollection, of a
// JSON array, or those that follow each other in the text. The name is for errors.
func ParseFile(name string, data []byte) (*Map, error) {
	if len(data) > MaxBytes {
		return nil, textfile.Errorf(name, 0, "larger than the limit of %d bytes", MaxBytes)
	}
	text, err := textfile.Decode(name, data)
	if err != nil {
		return nil, err
	}
	m, err := parse(text)
	if err != nil {
		return nil, textfile.Errorf(name, lineOf(err, text), "%w", err)
	}
	return m, nil
}

func parse(text []byte) (*Map, error) {
	var found graphList
	switch err := eachDocument(text, func(v value) error { return found.add(v, 0) }); {
	case err != nil:
		return nil, err
	case len(found.graphs) > 0:
		return join(oneTopology(found.graphs))
	case found.otherType != "":
		return nil, fmt.Errorf("holds no NetworkGraph, only the type %.40q", found.otherType)
	}
	return nil, errors.New("holds no NetworkGraph")
}

// A graphList gathers the graphs of a file.
type graphList struct {
	graphs    []*graph
	objects   int
	entries   entryCount
	otherType string // of the first NetJSON object that is no graph
}

// add takes the graphs in a value, and passes over other NetJSON objects, such as routes.
func (l *graphList) add(v value, depth int) error {
	if l.objects++; l.objects > maxGraphs {
		return v.errorf("more than the limit of %d graphs", maxGraphs)
	}
	if v.isArray() {
		return l.addEach(v, depth)
	}
	members, err := v.members()
	if err != nil {
		return v.errorf("expected a NetworkGraph: %w", err)
	}
	switch kind := strings.TrimSpace(members["type"].text()); {
	case strings.EqualFold(kind, "NetworkCollection"):
		if !members["collection"].isArray() {
			return v.errorf(`this NetworkCollection needs a list called "collection"`)
		}
		return l.addEach(members["collection"], depth)
	case strings.EqualFold(kind, "NetworkGraph"), kind == "" && members["nodes"].given():
		g, err := readGraph(v, members, &l.entries)
		l.graphs = append(l.graphs, g)
		return err
	case kind == "":
		return v.errorf(`expected a NetworkGraph, but this object has no "type" and no "nodes"`)
	case members["nodes"].given() && members["links"].given():
		return members["type"].errorf(`the type is %.40q; it must be "NetworkGraph"`, kind)
	case l.otherType == "":
		l.otherType = kind
	}
	return nil
}

func (l *graphList) addEach(list value, depth int) error {
	if depth == maxNesting {
		return list.errorf("lists and collections are nested more than %d deep", maxNesting)
	}
	for _, v := range list.elements() {
		if err := l.add(v, depth+1); err != nil {
			return err
		}
	}
	return nil
}

// oneTopology keeps, of OLSRd2's graphs, those of the topology that has the most links. It writes
// the same routers once for each address family and domain, and cannot tell which are the same.
func oneTopology(graphs []*graph) []*graph {
	links, best := map[string]int{}, ""
	for _, g := range graphs {
		if g.topologyID == "" {
			continue
		}
		if links[g.topologyID] += len(g.links); best == "" || links[g.topologyID] > links[best] {
			best = g.topologyID
		}
	}
	return slices.DeleteFunc(graphs, func(g *graph) bool { return g.topologyID != "" && g.topologyID != best })
}
