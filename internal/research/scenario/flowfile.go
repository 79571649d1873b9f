package scenario

import (
	"fmt"
	"slices"
	"strings"

	"mcrd/internal/research/world"
)

const flowColumns = "src dst start stop packets_per_s payload_bytes"

// A listedFlow is a line of a flows file. Its kind comes from the scenario.
type listedFlow struct {
	world.Flow
	line int
}

type flowParser struct {
	header []string // the columns, in the file's order
	flows  []listedFlow
}

func parseFlows(path string, text []byte) ([]listedFlow, error) {
	p := flowParser{header: strings.Fields(flowColumns)}
	if err := eachLine(path, text, p.line); err != nil {
		return nil, err
	}
	if len(p.flows) == 0 {
		return nil, fmt.Errorf("%s: has no flows; expected lines of: %s", path, flowColumns)
	}
	return p.flows, nil
}

func (p *flowParser) line(number int, line, comment string) error {
	words := splitColumns(line)
	switch {
	case len(words) == 0:
		_ = p.setHeader(splitColumns(comment)) // any other comment is only that
		return nil
	case len(line) == len("sep=,") && strings.HasPrefix(line, "sep="):
		return nil // Excel's note of the separator
	case slices.ContainsFunc(words, func(w string) bool { return slices.Contains(p.header, columnName(w)) }):
		return p.setHeader(words)
	case len(p.flows) == maxFlows:
		return fmt.Errorf("more than the limit of %d flows", maxFlows)
	case len(words) != len(p.header):
		cut := ""
		if comment != "" {
			cut = " before the # that starts a comment"
		}
		return fmt.Errorf("expected %d columns (%s), found %d%s", len(p.header), strings.Join(p.header, " "), len(words), cut)
	}
	f, err := parseFlow(func(column string) string { return words[slices.Index(p.header, column)] })
	p.flows = append(p.flows, listedFlow{f, number})
	return err
}

// setHeader takes the columns in any order. It refuses others, since one such as "kind" would seem to count.
func (p *flowParser) setHeader(words []string) error {
	var names []string
	for _, word := range words {
		name := columnName(word)
		if !slices.Contains(p.header, name) {
			return fmt.Errorf("unknown column %.40q; the columns are: %s", word, flowColumns)
		}
		if slices.Contains(names, name) {
			return fmt.Errorf("the column %s is named twice", name)
		}
		names = append(names, name)
	}
	for _, name := range p.header {
		if !slices.Contains(names, name) {
			return fmt.Errorf("the header lacks the column %s", name)
		}
	}
	p.header = names
	return nil
}

// columnName folds a heading such as "Payload Bytes".
func columnName(heading string) string { return strings.ReplaceAll(strings.ToLower(heading), " ", "_") }

// splitColumns splits at spaces, or at the separator of a spreadsheet's export.
// A comma separates only where nothing else does, since it may be a decimal one.
func splitColumns(line string) []string {
	words := strings.Fields(line)
	if strings.Contains(line, ";") {
		words = strings.Split(strings.TrimRight(line, "; \t"), ";")
	} else if strings.Count(line, ",") >= max(1, len(words)-1) {
		words = strings.Split(strings.TrimRight(line, ", \t"), ",")
	}
	for i, w := range words {
		words[i] = strings.Trim(strings.TrimSpace(w), `"`)
	}
	if len(words) == 1 && words[0] == "" {
		return nil
	}
	return words
}

func parseFlow(cell func(column string) string) (world.Flow, error) {
	var c columns
	f := world.Flow{
		Src:   c.whole("src", cell("src"), 0, maxNodes-1),
		Dst:   c.whole("dst", cell("dst"), 0, maxNodes-1),
		Start: c.seconds("start", cell("start")),
		Stop:  c.seconds("stop", cell("stop")),
		Rate:  c.number("packets_per_s", cell("packets_per_s"), minRate, maxRate),
		Size:  c.whole("payload_bytes", cell("payload_bytes"), 1, maxPayload),
	}
	switch {
	case c.err != nil:
		return f, c.err
	case f.Src == f.Dst:
		return f, fmt.Errorf("src and dst are both node %d", f.Src)
	case f.Stop <= f.Start:
		return f, fmt.Errorf("stop is %s, which is not after the start at %s", cell("stop"), cell("start"))
	}
	return f, nil
}
