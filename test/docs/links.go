package docs

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/text"
)

// mention matches the name of a page in plain text, or else a URL, so that one inside a URL is passed over.
var mention = regexp.MustCompile(`\w+://\S+|\b(docs/[\w./-]+\.md(?:#[\w-]+)?)`)

// Check returns an error that lists each broken reference in the tree, whose directory home holds
// README.md and docs. A reference is a link or an image in Markdown, or the name of a page in any
// text file, gzipped or not. Links to other hosts are not followed.
func Check(tree fs.FS, home string) error {
	var faults []error
	follow := func(from, base, reference string) {
		if err := resolve(tree, from, base, reference); err != nil {
			faults = append(faults, fmt.Errorf("%s refers to %s: %w", from, reference, err))
		}
	}
	follow("the manual", home, "README.md")
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && entry.Name() == ".git":
			return fs.SkipDir
		case !entry.Type().IsRegular():
			return nil
		}
		content, err := readText(tree, name)
		if err != nil {
			return err
		}
		if path.Ext(name) == ".md" {
			for _, link := range parse(content).links {
				follow(name, path.Dir(name), link)
			}
		}
		if !bytes.Contains(content, []byte("docs/")) { // far quicker than the pattern
			return nil
		}
		for _, match := range mention.FindAllSubmatch(content, -1) {
			if match[1] != nil {
				follow(name, home, string(match[1]))
			}
		}
		return nil
	})
	return errors.Join(append(faults, err)...)
}

// readText returns a file's text, or nothing if it is binary.
func readText(tree fs.FS, name string) ([]byte, error) {
	content, err := fs.ReadFile(tree, name)
	if err != nil {
		return nil, err
	}
	if path.Ext(name) == ".gz" {
		if unzipped, err := gzip.NewReader(bytes.NewReader(content)); err == nil {
			// A test's input may be cut short on purpose, so what can be read is enough.
			content, _ = io.ReadAll(unzipped)
		}
	}
	if bytes.IndexByte(content, 0) >= 0 {
		return nil, nil
	}
	return content, nil
}

// resolve follows a reference that stands in the file from, and is relative to the directory base.
func resolve(tree fs.FS, from, base, reference string) error {
	u, err := url.Parse(reference)
	if err != nil || u.IsAbs() {
		return err
	}
	target := from
	if u.Path != "" {
		target = path.Join(base, u.Path)
	}
	if _, err := fs.Stat(tree, target); err != nil || u.Fragment == "" {
		return err
	}
	content, err := fs.ReadFile(tree, target)
	if err == nil && !slices.Contains(parse(content).anchors, u.Fragment) {
		return fmt.Errorf("%s has no such heading", target)
	}
	return err
}

// A page is what references need of a Markdown file.
type page struct {
	links   []string // the destinations of its links and images
	anchors []string // those of its headings
}

func parse(source []byte) page {
	var p page
	seen := map[string]int{}
	var visit func(ast.Node)
	visit = func(node ast.Node) {
		switch n := node.(type) {
		case *ast.Link:
			p.links = append(p.links, string(n.Destination))
		case *ast.Image:
			p.links = append(p.links, string(n.Destination))
		case *ast.Heading:
			name := anchor(string(n.Lines().Value(source)))
			if seen[name]++; seen[name] > 1 {
				name = fmt.Sprint(name, "-", seen[name]-1)
			}
			p.anchors = append(p.anchors, name)
		}
		for child := node.FirstChild(); child != nil; child = child.NextSibling() {
			visit(child)
		}
	}
	visit(goldmark.New(goldmark.WithExtensions(extension.Table)).Parser().Parse(text.NewReader(source)))
	return p
}

// anchor returns the name that GitHub gives to a heading.
func anchor(heading string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == ' ':
			return '-'
		case r == '-' || r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r):
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
}
