package exporter

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// contentType names the format of a page.
const contentType = "text/plain; version=0.0.4; charset=utf-8"

// A page is the answer to one scrape. Its zero value is empty.
type page struct{ families []*family }

// A family is a metric and its samples.
type family struct {
	name, kind, help string
	// samples holds values by their labels, as text. Prometheus refuses a series that appears twice.
	samples map[string]string
}

type label struct{ name, value string }

func (p *page) gauge(name, help string) *family { return p.declare(name, "gauge", help) }

func (p *page) counter(name, help string) *family { return p.declare(name+"_total", "counter", help) }

func (p *page) declare(name, kind, help string) *family {
	f := &family{name: "mcrd_" + name, kind: kind, help: help, samples: map[string]string{}}
	p.families = append(p.families, f)
	return f
}

func (f *family) set(value float64, labels ...label) {
	f.samples[labelSet(labels)] = strconv.FormatFloat(value, 'f', -1, 64)
}

func (f *family) setBool(value bool, labels ...label) {
	if value {
		f.set(1, labels...)
	} else {
		f.set(0, labels...)
	}
}

// setKnown leaves an unknown value out, since a zero would pass for a measurement.
func setKnown[T int | float64](f *family, value *T, labels ...label) {
	if value != nil {
		f.set(float64(*value), labels...)
	}
}

func labelSet(labels []label) string {
	if len(labels) == 0 {
		return ""
	}
	pairs := make([]string, len(labels))
	for i, l := range labels {
		pairs[i] = l.name + `="` + escape(l.value) + `"`
	}
	return "{" + strings.Join(pairs, ",") + "}"
}

// escape makes a label value of any text. The format has these three escapes and no others,
// and must be UTF-8, which Linux does not ask of an interface's name.
func escape(text string) string {
	text = strings.ReplaceAll(text, `\`, `\\`)
	text = strings.ReplaceAll(text, `"`, `\"`)
	text = strings.ReplaceAll(text, "\n", `\n`)
	return strings.ToValidUTF8(text, "\uFFFD")
}

func (p *page) bytes() []byte {
	var out bytes.Buffer
	for _, f := range p.families {
		if len(f.samples) == 0 {
			continue
		}
		fmt.Fprintf(&out, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", f.name, f.help, f.kind)
		for _, labels := range slices.Sorted(maps.Keys(f.samples)) {
			fmt.Fprintf(&out, "%s%s %s\n", f.name, labels, f.samples[labels])
		}
	}
	return out.Bytes()
}
