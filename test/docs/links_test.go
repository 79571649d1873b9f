package docs_test

import (
	"bytes"
	"compress/gzip"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"

	"mcrd/test/docs"
	"mcrd/test/testenv"
)

const repository = "../.."

func TestRepositoryHasNoBrokenLink(t *testing.T) {
	if err := docs.Check(os.DirFS(repository), "."); err != nil {
		t.Error(err)
	}
}

func TestReadmeListsEveryPage(t *testing.T) {
	readme := read(t, "README.md")
	for _, name := range pages(t) {
		if !strings.Contains(readme, "]("+name+")") {
			t.Errorf("README.md has no link to %s", name)
		}
	}
}

func TestSourcePathsInTheManualExist(t *testing.T) {
	sourcePath := regexp.MustCompile("(?:`| \\./)((?:\\.ci|cmd|deploy|internal|pkg|systemd|test|testdata)/[\\w./*-]*[\\w*])")
	for _, name := range append(pages(t), "README.md") {
		for _, match := range sourcePath.FindAllStringSubmatch(read(t, name), -1) {
			if found, _ := fs.Glob(os.DirFS(repository), match[1]); len(found) == 0 {
				t.Errorf("%s names %s, which does not exist", name, match[1])
			}
		}
	}
}

func TestCheckFindsEachKindOfFault(t *testing.T) {
	const dir = "docs/" // apart from the pages' names, which the repository does not have
	var manPage bytes.Buffer
	zip := gzip.NewWriter(&manPage)
	_, err := zip.Write([]byte(".I /home/" + dir + "gone.md"))
	testenv.Must(t, err)
	testenv.Must(t, zip.Close())

	for name, c := range map[string]struct{ file, content, fault string }{
		"sound links":       {"home/README.md", "[a](" + dir + "a.md#set_up-1) `[b](b.md)` [c](https://example.org/" + dir + "c.md)", ""},
		"missing page":      {"home/README.md", "[b](b.md)", "home/README.md refers to b.md"},
		"link in a table":   {"home/README.md", "| a |\n|---|\n| [b](b.md) |", "refers to b.md"},
		"missing image":     {"home/README.md", "![b](b.png)", "refers to b.png"},
		"missing heading":   {"home/" + dir + "b.md", "[a](a.md#comment)", "a.md has no such heading"},
		"heading of itself": {"home/README.md", "[up](#up)", "README.md has no such heading"},
		"outside the tree":  {"home/README.md", "[up](../../LICENSE)", "refers to ../../LICENSE"},
		"page in a comment": {"main.go", "// See " + dir + "gone.md.", "main.go refers to " + dir + "gone.md"},
		"page in a gzip":    {"mcrd.8.gz", manPage.String(), "mcrd.8.gz refers to " + dir + "gone.md"},
	} {
		t.Run(name, func(t *testing.T) {
			tree := fstest.MapFS{
				"home/README.md":       {},
				"home/" + dir + "a.md": {Data: []byte("# Set_up\n\n## `set_up`!\n\n```sh\n# comment\n```\n")},
			}
			tree[c.file] = &fstest.MapFile{Data: []byte(c.content)}
			err := docs.Check(tree, "home")
			if (err == nil) != (c.fault == "") || err != nil && !strings.Contains(err.Error(), c.fault) {
				t.Errorf("got %v, want %q", err, c.fault)
			}
		})
	}
}

func pages(t *testing.T) []string {
	names, err := fs.Glob(os.DirFS(repository), "docs/*.md")
	if len(names) == 0 {
		t.Fatalf("the manual has no pages (%v)", err)
	}
	return names
}

func read(t *testing.T, name string) string {
	content, err := fs.ReadFile(os.DirFS(repository), name)
	testenv.Must(t, err)
	return string(content)
}
