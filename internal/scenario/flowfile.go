package scenario

import (
	"fmt"
	"strings"
)

const flowColumns = "src dst start stop packets_per_s payload_bytes"

// A listedFlow is a line of a flows file. Its kind comes from the scenario.
type listedFlow struct {
	Flow
	line int
}

func parseFlows(path, text string) ([]listedFlow, error) {
	var flows []listedFlow
	err := eachLine(path, text, func(number int, line string) error {
		words := splitColumns(line)
		if len(words) == 0 || len(flows) == 0 && strings.EqualFold(strings.Join(words, " "), flowColumns) {
			return nil
		}
		if len(flows) == maxFlows {
			return fmt.Errorf("more than the limit of %d flows", maxFlows)
		}
		f, err := parseFlow(words)
		flows = append(flows, listedFlow{f, number})
		return err
	})
	if err == nil && len(flows) == 0 {
		err = fmt.Errorf("%s: has no flows; expected lines of: %s", path, flowColumns)
	}
	return flows, err
}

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

func parseFlow(words []string) (Flow, error) {
	if len(words) != 6 {
		return Flow{}, fmt.Errorf("expected 6 columns (%s), found %d", flowColumns, len(words))
	}
	var c columns
	f := Flow{
		Src:   c.whole("src", words[0], 0, MaxNodes-1),
		Dst:   c.whole("dst", words[1], 0, MaxNodes-1),
		Start: c.seconds("start", words[2]),
		Stop:  c.seconds("stop", words[3]),
		Rate:  c.number("packets_per_s", words[4], minRate, maxRate),
		Size:  c.whole("payload_bytes", words[5], 1, maxPayload),
	}
	switch {
	case c.err != nil:
		return f, c.err
	case f.Src == f.Dst:
		return f, fmt.Errorf("src and dst are both node %d", f.Src)
	case f.Stop <= f.Start:
		return f, fmt.Errorf("stop is %s, which is not after the start at %s", words[3], words[2])
	}
	return f, nil
}
