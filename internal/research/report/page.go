package report

import (
	"math"
	"slices"

	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/stats"
)

// A page is the data that the scripts under page/ draw.
type page struct {
	Method    string      `json:"method"`
	Notes     []string    `json:"notes"`
	Sheets    []sheet     `json:"sheets"`
	Protocols []string    `json:"protocols"`
	Keys      []string    `json:"keys"`
	Charts    []chart     `json:"charts"`
	Groups    []pageGroup `json:"groups"`
	Meshes    []mesh      `json:"meshes,omitempty"`
}

// A chart is a figure that the page plots.
type chart struct {
	Title string  `json:"title"`
	Scale float64 `json:"scale"`
	Share bool    `json:"share"` // it cannot pass 1 before scaling
	// Points holds a point for each of page.Groups.
	Points []chartPoint `json:"points"`
}

type chartPoint struct {
	stats.Estimate
	Text string `json:"text"` // as in the tables
}

type pageGroup struct {
	Protocol int      `json:"protocol"` // index into page.Protocols
	Values   []string `json:"values"`   // one for each of page.Keys
	Replay   *replay  `json:"replay"`
}

// A replay is one run's timeline, packed to keep the page small.
type replay struct {
	Seed   uint64       `json:"seed,string"` // a number in a script has only 53 bits
	Flows  []replayFlow `json:"flows"`
	Frames []frame      `json:"frames"`
	Mesh   *int         `json:"mesh,omitempty"` // index into page.Meshes, which then has the positions
}

type replayFlow struct {
	Src        int  `json:"src"`
	Dst        int  `json:"dst"`
	Background bool `json:"background"`
}

type frame struct {
	Time      float64      `json:"time"`
	Positions [][2]float64 `json:"positions,omitempty"` // absent while no node moves
	Load      []int        `json:"load"`                // percent
	Down      []int        `json:"down,omitempty"`
	Paths     [][]int      `json:"paths"`
	Sent      int64        `json:"sent"`
	Delivered int64        `json:"delivered"`
	DelayMs   float32      `json:"delay"`
}

func newPage(results outcome.Results) page {
	groups, keys := summarise(results.Runs), sweptKeys(results.Runs)
	p := page{
		Method: method(groups), Notes: notes(groups), Keys: keys,
		Sheets: sheets(groups, keys), Protocols: []string{}, Groups: []pageGroup{},
	}
	for _, f := range figures() {
		if f.plot {
			p.Charts = append(p.Charts, newChart(f, groups))
		}
	}
	for _, g := range groups {
		if !slices.Contains(p.Protocols, g.Protocol) {
			p.Protocols = append(p.Protocols, g.Protocol)
		}
		p.Groups = append(p.Groups, pageGroup{
			Protocol: slices.Index(p.Protocols, g.Protocol),
			Values:   valuesAt(g.Point, p.Keys),
			Replay:   p.firstReplay(g.runs),
		})
	}
	return p
}

func newChart(f figure, groups []*group) chart {
	c := chart{Title: f.title(), Scale: f.scale(), Share: f.share}
	for i, cell := range means(f, groups) {
		c.Points = append(c.Points, chartPoint{groups[i].Figures[f.key], cell.Mean + cell.margin()})
	}
	return c
}

// firstReplay packs the first timeline among the runs. Taking the first, and
// not the best or the median, keeps the protocols on the same seed.
func (p *page) firstReplay(runs []*outcome.Run) *replay {
	i := slices.IndexFunc(runs, func(r *outcome.Run) bool { return r.Timeline != nil && len(r.Timeline.Samples) > 0 })
	if i < 0 {
		return nil
	}
	r := &replay{Seed: runs[i].Seed, Flows: []replayFlow{}}
	for _, f := range runs[i].Flows {
		r.Flows = append(r.Flows, replayFlow{Src: f.Src, Dst: f.Dst, Background: f.Background})
	}
	r.Mesh = p.meshOf(runs[i].Timeline.Map, len(runs[i].Timeline.Samples[0].Nodes))
	var before [][2]float64
	for _, s := range runs[i].Timeline.Samples {
		f := frame{Time: s.TimeS, Paths: s.Paths, Sent: s.Sent, Delivered: s.Delivered, DelayMs: float32(s.DelayMs)}
		positions := make([][2]float64, len(s.Nodes))
		for n, node := range s.Nodes {
			positions[n] = [2]float64{node.X, node.Y}
			f.Load = append(f.Load, int(math.Round(node.Load*100)))
			if node.Down {
				f.Down = append(f.Down, n)
			}
		}
		if r.Mesh == nil && !slices.Equal(positions, before) {
			f.Positions, before = positions, positions
		}
		r.Frames = append(r.Frames, f)
	}
	return r
}
