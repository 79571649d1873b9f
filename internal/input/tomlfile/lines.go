package tomlfile

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/pelletier/go-toml/v2/unstable"

	"mcrd/internal/input/textfile"
)

// Without these limits, a file well within its size could take minutes or gigabytes.
const (
	// maxPath is in bytes, and so bounds nesting too. Each value is indexed under its whole path.
	maxPath = 100
	// maxKeys counts a key once however many elements of an array have it.
	// The library searches a list of them for each key that it reads.
	maxKeys = 1000
)

// An indexer finds the line of every key, which the library's decoder does not keep.
type indexer struct {
	*File
	lineEnds []int
	line     int             // the last that was noted
	tables   map[string]int  // how many elements each array of tables has so far
	keys     map[string]bool // the shapes seen
	err      error
}

// A position is a path, and its shape: the same without the numbers of elements.
type position struct{ path, shape string }

func (p position) key(name string) position { return position{join(p.path, name), join(p.shape, name)} }
func (p position) element(i int) position   { return position{element(p.path, i), p.shape} }

// index maps the keys of a document to their lines, and applies the limits.
// It stops quietly at a fault of syntax, which the decoder then reports.
func (f *File) index(text []byte) error {
	f.lines = map[string]int{}
	ix := indexer{File: f, tables: map[string]int{}, keys: map[string]bool{}}
	for offset, c := range text {
		if c == '\n' {
			ix.lineEnds = append(ix.lineEnds, offset)
		}
	}
	var parser unstable.Parser
	parser.Reset(text)
	var table position
	for ix.err == nil && parser.NextExpression() {
		if n := parser.Expression(); n.Kind == unstable.KeyValue {
			ix.value(ix.key(table, n), n.Value())
		} else {
			table = ix.key(position{}, n)
		}
	}
	return ix.err
}

// key notes each part of the key of a pair or a header, and returns its whole position.
func (ix *indexer) key(at position, n *unstable.Node) position {
	for parts := n.Key(); ix.err == nil && parts.Next(); {
		at = at.key(string(parts.Node().Data))
		ix.note(at, parts.Node())
		if n.Kind == unstable.ArrayTable && parts.IsLast() {
			ix.tables[at.path]++
		}
		if count := ix.tables[at.path]; count > 0 {
			at = at.element(count - 1)
			ix.note(at, parts.Node())
		}
	}
	return at
}

func (ix *indexer) value(at position, n *unstable.Node) {
	ix.note(at, n)
	for i, children := 0, n.Children(); ix.err == nil && children.Next(); i++ {
		child := children.Node()
		if n.Kind == unstable.InlineTable {
			ix.value(ix.key(at, child), child.Value())
		} else {
			ix.value(at.element(i), child)
		}
	}
}

// note keeps the first line on which a path appears.
func (ix *indexer) note(at position, n *unstable.Node) {
	for n != nil && n.Raw.Length == 0 {
		n = n.Child() // an array has no position of its own
	}
	if n != nil {
		before, _ := slices.BinarySearch(ix.lineEnds, int(n.Raw.Offset))
		ix.line = before + 1
		ix.lines[at.path] = cmp.Or(ix.lines[at.path], ix.line)
	}
	switch ix.keys[at.shape] = true; {
	case ix.err != nil:
	case len(at.path) > maxPath:
		ix.err = textfile.Errorf(ix.name, ix.line, "the key %.40q… is too long or too deeply nested; the limit is %d bytes", at.path, maxPath)
	case len(ix.keys) > maxKeys:
		ix.err = textfile.Errorf(ix.name, ix.line, "more than the limit of %d different keys; is this the right file?", maxKeys)
	}
}

func join(path, key string) string {
	if path == "" {
		return key
	}
	return path + "." + key
}

func element(path string, i int) string { return join(path, strconv.Itoa(i)) }
