package compat

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"mcrd/test/testenv"
)

// facts are what a user may rely on, a line each, such as that a command has a flag or its JSON a key.
// Today's must include those of every release.
type facts map[string]bool

func (f facts) addf(format string, args ...any) { f[fmt.Sprintf(format, args...)] = true }

func (f facts) sorted() []string { return slices.Sorted(maps.Keys(f)) }

func (f facts) wantAll(t *testing.T, released []string) {
	t.Helper()
	if len(released) == 0 {
		t.Fatal("the release has nothing to compare")
	}
	for _, fact := range released {
		if !f[fact] {
			t.Errorf("lost since the release: %s", fact)
		}
	}
}

// addFlags adds a command and those below it, and each one's flags, as its help gives them.
func (f facts) addFlags(t *testing.T, mcrd string, command ...string) {
	t.Helper()
	name := strings.Join(append([]string{"mcrd"}, command...), " ")
	f.addf("%s is a command", name)
	help := mustRun(t, "", mcrd, slices.Concat(command, []string{"--help"})...)

	_, flags, _ := strings.Cut(help, "\nFlags:\n")
	for _, flag := range regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)( \S)?`).FindAllStringSubmatch(flags, -1) {
		short, long, takes := flag[1], flag[2], "a value"
		if flag[3] == "" {
			takes = "no value"
		}
		if f.addf("%s %s takes %s", name, long, takes); short != "" {
			f.addf("%s %s is %s", name, short, long)
		}
	}

	_, below, _ := strings.Cut(help, "\nAvailable Commands:\n")
	below, _, _ = strings.Cut(below, "\n\n")
	for line := range strings.Lines(below) {
		f.addFlags(t, mcrd, slices.Concat(command, strings.Fields(line)[:1])...)
	}
}

// eachValue visits every value in a JSON text. A path is as in jq, with the number of each element of a list.
func eachValue(t *testing.T, text string, visit func(path string, value any)) {
	t.Helper()
	var walk func(path string, value any)
	walk = func(path string, value any) {
		visit(path, value)
		switch value := value.(type) {
		case map[string]any:
			for key, member := range value {
				walk(path+"."+key, member)
			}
		case []any:
			for i, element := range value {
				walk(fmt.Sprintf("%s[%d]", path, i), element)
			}
		}
	}
	var top any
	testenv.Must(t, json.Unmarshal([]byte(text), &top))
	walk("", top)
}

// addKeys adds each key of a JSON text with its type. A null shows that there is a key, but not its type.
func (f facts) addKeys(t *testing.T, what, text string) {
	t.Helper()
	index := regexp.MustCompile(`\[\d+]`)
	eachValue(t, text, func(path string, value any) {
		path = index.ReplaceAllString(path, "[]")
		f.addf("%s has %s", what, path)
		if isScalar(value) {
			f.addf("%s has %s as %T", what, path, value)
		}
	})
}

// addValues adds each value of a JSON text.
func (f facts) addValues(t *testing.T, text string) {
	t.Helper()
	eachValue(t, text, func(path string, value any) {
		if isScalar(value) {
			f.addf("%s = %#v", path, value)
		}
	})
}

func isScalar(value any) bool {
	switch value.(type) {
	case string, float64, bool:
		return true
	}
	return false
}

// addColumns adds each column of a CSV text.
func (f facts) addColumns(what, text string) {
	header, _, _ := strings.Cut(text, "\n")
	for column := range strings.SplitSeq(header, ",") {
		f.addf("%s has the column %s", what, column)
	}
}

// addMetrics adds the type of each Prometheus metric on a page, and the names of its labels.
func (f facts) addMetrics(page string) {
	label := regexp.MustCompile(`[{,](\w+)="`)
	for line := range strings.Lines(page) {
		if kind, ok := strings.CutPrefix(line, "# TYPE "); ok {
			f.addf("the metric %s", strings.TrimSpace(kind))
		} else if name, _, labelled := strings.Cut(line, "{"); labelled && line[0] != '#' {
			for _, match := range label.FindAllStringSubmatch(line, -1) {
				f.addf("the metric %s has the label %s", name, match[1])
			}
		}
	}
}
