package demo

import (
	"fmt"

	"mcrd/internal/research/sim/outcome"
)

const (
	screenWidth = 79
	panelWidth  = 36
	labelWidth  = 18
)

// Text draws the result in ASCII, for a screen of 80 columns.
func (r Result) Text(coloured bool) string {
	m := newMesh(r.world)
	var c canvas
	courses := [2]course{}
	for i, title := range [...]string{"Plain AODV", "mcrd (" + r.Runs[1].Protocol + ")"} {
		courses[i] = m.course(r.Runs[i].Flows[0])
		drawPanel(&c, i*(screenWidth-panelWidth), title, m, r.Runs[i], courses[i])
	}
	c.write(cell{row: len(c.rows) + 1}, "S source   D destination   O relay in use   # busy station   : its range", faint)
	c.paragraph(fmt.Sprintf("S sent %d packets to D in %v. AODV %s, and mcrd %s.",
		r.Runs[0].Sent, m.flow.Stop-m.flow.Start, courses[0].words("the hot spot"), courses[1].words("it")))
	for _, warning := range r.Warnings {
		c.paragraph("Warning from the lab of " + warning)
	}
	c.paragraph("This is one run, and runs differ. For the means of many: mcrd sim demo")
	return c.text(coloured)
}

func drawPanel(c *canvas, column int, title string, m mesh, run outcome.Run, went course) {
	c.write(cell{column: column}, title, bold)
	in := green
	if m.crosses(went.path) {
		in = yellow
	}
	row := drawMap(c, cell{column, 2}, panelWidth, m, went.path, in) + 2
	for i, line := range figures(run, went) {
		c.write(cell{column, row + i}, line.label, plain)
		c.write(cell{column + labelWidth, row + i}, fmt.Sprintf("%8s", line.value), bold)
	}
}

type figure struct{ label, value string }

func figures(run outcome.Run, went course) []figure {
	// A mean of no packets would read as a perfect score.
	ofDelivered := func(format string, value float64) string {
		if run.Delivered == 0 {
			return "-"
		}
		return fmt.Sprintf(format, value)
	}
	return []figure{
		{"delivered", fmt.Sprintf("%.1f%%", 100*run.Delivery)},
		{"mean delay", ofDelivered("%.0f ms", run.DelayMs)},
		{"mean hops", ofDelivered("%.1f", run.MeanHops)},
		{"via the hot spot", ofDelivered("%.0f%%", 100*went.through)},
	}
}

// words says how the flow met the hot spot, which it calls by the given name.
func (c course) words(hotSpot string) string {
	const most = 0.8
	switch {
	case c.path == nil:
		return "delivered nothing past " + hotSpot
	case c.through >= most:
		return "went through " + hotSpot
	case c.through <= 1-most:
		return "went round " + hotSpot
	}
	return "went partly through " + hotSpot + " and partly round"
}
