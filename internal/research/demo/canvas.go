package demo

import (
	"slices"
	"strings"
)

// A colour is the parameter of a terminal's SGR sequence. It only ever repeats what the characters say.
type colour string

const (
	plain  colour = ""
	bold   colour = "1"
	faint  colour = "2"
	red    colour = "31"
	yellow colour = "1;33"
	green  colour = "1;32"
)

// A glyph is one ASCII character on the screen.
type glyph struct {
	char   byte
	colour colour
}

// A cell is a place on a canvas, counted from the top left.
type cell struct{ column, row int }

// A canvas is a sheet of text that grows to hold what is written on it.
type canvas struct{ rows [][]glyph }

func (c *canvas) write(at cell, text string, in colour) {
	for len(c.rows) <= at.row {
		c.rows = append(c.rows, nil)
	}
	row := c.rows[at.row]
	for len(row) < at.column+len(text) {
		row = append(row, glyph{char: ' '})
	}
	for i := range len(text) {
		row[at.column+i] = glyph{text[i], in}
	}
	c.rows[at.row] = row
}

// paragraph writes text below all else, after a blank line, folded to the screen's width.
func (c *canvas) paragraph(text string) {
	at := cell{row: len(c.rows) + 1}
	for word := range strings.FieldsSeq(text) {
		if at.column+len(word) > screenWidth {
			at = cell{row: at.row + 1}
		}
		c.write(at, word, plain)
		at.column += len(word) + 1
	}
}

func (c *canvas) text(coloured bool) string {
	var out strings.Builder
	for _, row := range c.rows {
		current := plain
		for _, g := range slices.Concat(row, []glyph{{char: '\n'}}) {
			if coloured && g.colour != current {
				current = g.colour
				out.WriteString("\x1b[" + strings.TrimSuffix("0;"+string(current), ";") + "m")
			}
			out.WriteByte(g.char)
		}
	}
	return out.String()
}
