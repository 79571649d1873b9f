package maps

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

// A flow is what became of one pair's pings.
type flow struct {
	pair
	answered float64 // as a share
	// answers has the time of each ping's answer since the flow began, or zero. It is nil if unknown.
	answers []time.Duration
	// out and back are the nodes along the routes late in the flow, as far as those lead.
	// back is nil if unknown.
	out, back []int
}

func shareAnswered(answers []time.Duration) float64 {
	return float64(len(arrived(answers))) / float64(len(answers))
}

func arrived(answers []time.Duration) []time.Duration {
	return slices.DeleteFunc(slices.Clone(answers), func(at time.Duration) bool { return at == 0 })
}

// figures are the results of one trial, by unit.
type figures map[string]float64

// score sums up the flows of a trial.
func (p plan) score(flows []flow) figures {
	var answered, limit, underHalf, stretch, paths, missing float64
	for _, f := range flows {
		answered += f.answered
		limit += p.graph.limit(f.pair)
		if f.answered < 0.5 {
			underHalf++
		}
		for way, path := range map[pair][]int{f.pair: f.out, f.reversed(): f.back} {
			if ratio, ok := p.graph.stretch(way, path); ok {
				stretch += ratio
				paths++
			} else if path != nil {
				missing++
			}
		}
	}
	count := float64(len(flows))
	return figures{
		"%-answered":       100 * answered / count,
		"%-limit":          100 * limit / count,
		"%-of-limit":       100 * answered / limit,
		"pairs-under-half": underHalf,
		"etx-ratio":        stretch / paths,
		"paths-missing":    missing,
	}
}

// report gives the mean of each figure, in place of a time per iteration that is mostly waiting.
func report(b *testing.B, trials []figures) {
	b.ReportMetric(0, "ns/op")
	for unit := range trials[0] {
		var sum float64
		for _, trial := range trials {
			sum += trial[unit]
		}
		b.ReportMetric(sum/float64(len(trials)), unit)
	}
}

// describe tells a flow's story in one line.
func (p plan) describe(f flow) string {
	line := fmt.Sprintf("%s to %s: limit %.0f%%, answered %.0f%%", p.Nodes[f.from], p.Nodes[f.to], 100*p.graph.limit(f.pair), 100*f.answered)
	if times := arrived(f.answers); len(times) > 0 {
		line += fmt.Sprintf(", first after %v", slices.Min(times).Round(time.Millisecond))
	}
	if lost := lostRanges(f.answers); lost != "" {
		line += ", lost " + lost
	}
	line += "; out " + p.describePath(f.pair, f.out)
	if f.back != nil {
		line += "; back " + p.describePath(f.reversed(), f.back)
	}
	return line
}

func (p plan) describePath(way pair, path []int) string {
	var words []string
	for i, node := range path {
		if i > 0 {
			words = append(words, fmt.Sprintf("-%.0f-", 100*p.graph[path[i-1]][node]))
		}
		words = append(words, p.Nodes[node])
	}
	if ratio, ok := p.graph.stretch(way, path); ok {
		return fmt.Sprintf("%s (ETX x%.2f)", strings.Join(words, ""), ratio)
	}
	return strings.Join(words, "") + " (missing)"
}

// lostRanges lists the pings that had no answer, numbered from 0, as in "0-12,40".
func lostRanges(answers []time.Duration) string {
	var ranges []string
	for first := 0; first < len(answers); first++ {
		if answers[first] != 0 {
			continue
		}
		last := first
		for last+1 < len(answers) && answers[last+1] == 0 {
			last++
		}
		if last == first {
			ranges = append(ranges, fmt.Sprint(first))
		} else {
			ranges = append(ranges, fmt.Sprint(first, "-", last))
		}
		first = last
	}
	return strings.Join(ranges, ",")
}

func TestScoreCountsMissingPathsApart(t *testing.T) {
	p := plan{graph: kite()}
	got := p.score([]flow{
		{pair: pair{0, 2}, answered: 0.5, out: []int{0, 1, 2}, back: []int{2, 0}},
		{pair: pair{1, 2}, answered: 0.4, out: []int{1}, back: []int{2, 1}},
	})
	limits := p.graph.limit(pair{0, 2}) + p.graph.limit(pair{1, 2})
	for unit, want := range (figures{
		"%-answered": 45, "%-limit": 50 * limits, "%-of-limit": 90 / limits,
		"pairs-under-half": 1, "etx-ratio": (1 + 12.5/6 + 1) / 3, "paths-missing": 1,
	}) {
		if !near(got[unit], want) {
			t.Errorf("%s is %v, want %v", unit, got[unit], want)
		}
	}
}

func TestLostPingsAreListedAsRanges(t *testing.T) {
	answers := []time.Duration{0, 0, 0, 1, 0, 1, 1, 0, 0}
	if got, share := lostRanges(answers), shareAnswered(answers); got != "0-2,4,7-8" || !near(share, 1.0/3) {
		t.Errorf("lost %s, and answered %v", got, share)
	}
}
