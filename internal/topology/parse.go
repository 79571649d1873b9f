package topology

import (
	"encoding/json"
	"fmt"
	"math"
)

// Parse reads a NetJSON NetworkGraph.
func Parse(data []byte) (*Map, error) {
	var graph struct {
		Nodes []struct{ ID string }
		Links []struct {
			Source, Target string
			Cost           float64
			Properties     struct{ LQ, NLQ *float64 }
		}
	}
	if err := json.Unmarshal(data, &graph); err != nil {
		return nil, err
	}
	m, numbers, linked := &Map{}, map[string]int{}, map[[2]int]bool{}
	for i, n := range graph.Nodes {
		m.Nodes, numbers[n.ID] = append(m.Nodes, n.ID), i
	}
	for i, l := range graph.Links {
		a, hasA := numbers[l.Source]
		b, hasB := numbers[l.Target]
		if !hasA || !hasB {
			return nil, fmt.Errorf("link %d: %q or %q is not among the nodes", i, l.Source, l.Target)
		}
		delivery := 1 / math.Sqrt(max(l.Cost, 1))
		link := Link{a, b, delivery, delivery}
		if p := l.Properties; p.LQ != nil && p.NLQ != nil {
			link.AB, link.BA = *p.NLQ, *p.LQ
		}
		if pair := [2]int{min(a, b), max(a, b)}; a != b && !linked[pair] {
			m.Links, linked[pair] = append(m.Links, link), true
		}
	}
	return m, nil
}
