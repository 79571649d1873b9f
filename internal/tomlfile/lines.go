package tomlfile

import (
	"slices"
	"strconv"

	"github.com/pelletier/go-toml/v2/unstable"
)

// An indexer finds the line of every key, which the library's decoder does not keep.
type indexer struct {
	lineEnds []int
	lines    map[string]int
	tables   map[string]int // how many elements each array of tables has so far
}

// indexLines maps the keys of a valid document to their lines.
func indexLines(text []byte) map[string]int {
	ix := indexer{lines: map[string]int{}, tables: map[string]int{}}
	for offset, c := range text {
		if c == '\n' {
			ix.lineEnds = append(ix.lineEnds, offset)
		}
	}
	var parser unstable.Parser
	parser.Reset(text)
	table := ""
	for parser.NextExpression() {
		if n := parser.Expression(); n.Kind == unstable.KeyValue {
			ix.value(ix.key(table, n), n.Value())
		} else {
			table = ix.key("", n)
		}
	}
	return ix.lines
}

// key notes each part of the key of a pair or a header, and returns its whole path.
func (ix *indexer) key(path string, n *unstable.Node) string {
	for parts := n.Key(); parts.Next(); {
		path = join(path, string(parts.Node().Data))
		ix.note(path, parts.Node())
		if n.Kind == unstable.ArrayTable && parts.IsLast() {
			ix.tables[path]++
		}
		if count := ix.tables[path]; count > 0 {
			path = element(path, count-1)
			ix.note(path, parts.Node())
		}
	}
	return path
}

func (ix *indexer) value(path string, n *unstable.Node) {
	ix.note(path, n)
	for i, children := 0, n.Children(); children.Next(); i++ {
		child := children.Node()
		if n.Kind == unstable.InlineTable {
			ix.value(ix.key(path, child), child.Value())
		} else {
			ix.value(element(path, i), child)
		}
	}
}

// note keeps the first line on which a path appears.
func (ix *indexer) note(path string, n *unstable.Node) {
	for n != nil && n.Raw.Length == 0 {
		n = n.Child() // an array has no position of its own
	}
	if n != nil && ix.lines[path] == 0 {
		before, _ := slices.BinarySearch(ix.lineEnds, int(n.Raw.Offset))
		ix.lines[path] = before + 1
	}
}

func join(path, key string) string {
	if path == "" {
		return key
	}
	return path + "." + key
}

func element(path string, i int) string { return join(path, strconv.Itoa(i)) }
