package report

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"mcrd/internal/research/sim/outcome"
)

const (
	tableWidth = 100
	gutter     = "  "
)

// Table writes the means and their intervals for a terminal. Columns that do
// not fit in 100 characters go on in another block below.
func Table(w io.Writer, results outcome.Results) error {
	groups := summarise(results.Runs)
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s\n", printable(results.Scenario), method(groups))
	for _, s := range sheets(groups, sweptKeys(results.Runs)) {
		s.write(&b)
	}
	if list := notes(groups); len(list) > 0 {
		fmt.Fprintf(&b, "\n%s\n", strings.Join(list, "\n"))
	}
	_, err := io.WriteString(w, b.String())
	return err
}

// A column is lines of one width: the head, a rule, and a line for each row.
type column []string

const headLines = 2

func (s sheet) write(b *strings.Builder) {
	b.WriteString("\n")
	if s.Title != "" {
		b.WriteString(s.Title + "\n")
	}
	var stubs []column
	room := tableWidth + len(gutter)
	for i := range s.Stubs {
		stubs = append(stubs, s.stub(i))
		room -= textWidth(stubs[i][0]) + len(gutter)
	}
	block, used := stubs, 0
	for i := range s.Columns {
		c := s.column(i)
		need := textWidth(c[0]) + len(gutter)
		if used > 0 && used+need > room {
			s.writeBlock(b, block)
			b.WriteString("\n")
			block, used = block[:len(stubs)], 0
		}
		block, used = append(block, c), used+need
	}
	s.writeBlock(b, block)
}

func (s sheet) writeBlock(b *strings.Builder, columns []column) {
	parts := make([]string, len(columns))
	for line := range columns[0] {
		if line >= headLines && s.Rows[line-headLines].Gap {
			b.WriteString("\n")
		}
		for i, c := range columns {
			parts[i] = c[line]
		}
		b.WriteString(strings.TrimRight(strings.Join(parts, gutter), " ") + "\n")
	}
}

func (s sheet) stub(i int) column {
	w := textWidth(s.Stubs[i])
	for _, r := range s.Rows {
		w = max(w, textWidth(r.Labels[i]))
	}
	c := column{padRight(s.Stubs[i], w), strings.Repeat("─", w)}
	for _, r := range s.Rows {
		c = append(c, padRight(r.Labels[i], w))
	}
	return c
}

// column lines up the means on their last digit, and the margins after them.
func (s sheet) column(i int) column {
	var meanWidth, marginWidth, starWidth int
	for _, r := range s.Rows {
		meanWidth = max(meanWidth, len(r.Cells[i].Mean))
		marginWidth = max(marginWidth, textWidth(r.Cells[i].margin()))
		if r.Cells[i].Clear {
			starWidth = 2
		}
	}
	w := max(meanWidth+marginWidth+starWidth, textWidth(s.Columns[i]))
	centred := padRight(padLeft(s.Columns[i], (w+textWidth(s.Columns[i])+1)/2), w)
	c := column{centred, strings.Repeat("─", w)}
	for _, r := range s.Rows {
		star := ""
		if r.Cells[i].Clear {
			star = "*"
		}
		c = append(c, padLeft(r.Cells[i].Mean+padRight(r.Cells[i].margin(), marginWidth)+padLeft(star, starWidth), w))
	}
	return c
}

func (c cell) margin() string {
	if c.Margin == "" {
		return ""
	}
	return " ± " + c.Margin
}

func padLeft(s string, w int) string  { return strings.Repeat(" ", w-textWidth(s)) + s }
func padRight(s string, w int) string { return s + strings.Repeat(" ", w-textWidth(s)) }

// textWidth returns the number of terminal cells that s fills.
func textWidth(s string) int {
	n := 0
	for _, r := range s {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.Is(unicode.Mn, r):
		case kind == width.EastAsianWide, kind == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}

// printable spells out the characters of a label that would steer a terminal,
// break a line or turn the text around.
func printable(label string) string {
	var b strings.Builder
	for _, r := range label {
		if unicode.IsPrint(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return b.String()
}
