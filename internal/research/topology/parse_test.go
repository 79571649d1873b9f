package topology_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"mcrd/internal/input/textfile/texttest"
	"mcrd/internal/research/topology"
)

// graph writes a graph of the nodes a, b and c, with its links from line 2 on.
func graph(metric string, links ...string) string {
	return `{"type": "NetworkGraph", "metric": ` + metric + `, "nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}], "links": [` +
		"\n" + strings.Join(links, ",\n") + "]}"
}

func link(source, target, rest string) string {
	return fmt.Sprintf(`{"source": %q, "target": %q, %s}`, source, target, rest)
}

// describe lists the nodes, and then each link with its two deliveries.
func describe(m *topology.Map) string {
	text := strings.Join(m.Nodes, " ")
	for _, l := range m.Links {
		text += fmt.Sprintf("; %d-%d %.3g %.3g", l.A, l.B, l.AB, l.BA)
	}
	return text
}

// The next three follow the code that writes them: olsrd's netjson plugin, OLSRd2's netjsoninfo, and mcrd.
const olsrd = "HTTP/1.1 200 OK\nContent-Type: application/vnd.api+json\n\n" + `{"type": "NetworkCollection","collection": [
{"type": "NetworkRoutes","protocol": "olsrv1","metric": "etx_ffeth","routes": []},
{"type": "NetworkGraph","protocol": "olsrv1","metric": "etx_ffeth","router_id": "10.0.0.1",
"nodes": [{"id": "10.0.0.1","local_addresses": ["10.1.0.1"]},{"id": "10.0.0.2","local_addresses": ["10.1.0.2"]},{"id": "10.0.0.3"}],
"links": [{"source": "10.0.0.1","target": "10.0.0.2","cost": 4.000000,"cost_text": "4.000"},
{"source": "10.1.0.1","target": "10.1.0.2","cost": 0.099609,"cost_text": "0.100"},
{"source": "10.0.0.3","target": "10.0.0.1","cost": 4194304.000000,"cost_text": "INFINITE"},
{"source": "10.0.0.2","target": "10.0.0.3","cost": 4.000000,"cost_text": "4.000"}]}]}`

const olsrd2 = `{"type":"NetworkCollection","collection":[
{"type":"NetworkGraph","protocol":"olsrv2","metric":"ff_dat_metric","topology_id":"ipv4_0",
"nodes":[{"id":"id_10.0.0.1","properties":{"router_addr":"10.0.0.1","type":"local"}}],"links":[]},
{"type":"NetworkGraph","protocol":"olsrv2","metric":"ff_dat_metric","topology_id":"ipv6_0","nodes":[
{"id":"id_fd00::1","properties":{"router_addr":"fd00::1","type":"local"}},
{"id":"id_fd00::1_fd01::/64","properties":{"router_addr":"fd00::1","type":"lan"}},
{"id":"id_fd00::2","properties":{"router_addr":"fd00::2","type":"node"}},
{"id":"id_fd00::2_::/0","properties":{"router_addr":"fd00::2","type":"attached"}}],"links":[
{"source":"id_fd00::1","target":"id_fd00::2","cost":4210176,"properties":{"in_cost":2105088,"type":"local","links":[{"cost":4210176}]}},
{"source":"id_fd00::2","target":"id_fd00::1","cost":2105088,"properties":{"in_cost":4210176,"type":"node"}},
{"source":"id_fd00::1","target":"id_fd00::3","cost":39,"properties":{"in_cost":44,"type":"local"}},
{"source":"id_fd00::1","target":"id_fd00::1_fd01::/64","cost":1,"properties":{"type":"lan"}},
{"source":"id_fd00::2","target":"id_fd00::2_::/0","cost":1,"properties":{"type":"attached"}}]}]}`

const mcrd = `{"type":"NetworkGraph","protocol":"AODV","metric":"hops","nodes":[{"id":"10.0.0.3"},{"id":"10.1.0.2"},{"id":"10.0.0.4"}],
"links":[{"source":"10.0.0.3","target":"10.1.0.2","cost":1},{"source":"10.0.0.3","target":"10.0.0.4","cost":1}]}`

type reading struct {
	Map        string
	Unmeasured int
}

func read(t *testing.T, raw []byte) (reading, error) {
	return texttest.Read(t, raw, func(raw []byte) (reading, error) {
		m, err := topology.ParseFile("m.json", raw)
		if err != nil {
			return reading{}, err
		}
		checkSound(t, m)
		return reading{describe(m), m.Unmeasured}, nil
	})
}

func checkSound(t *testing.T, m *topology.Map) {
	linked := map[[2]int]bool{}
	for _, l := range m.Links {
		pair := [2]int{min(l.A, l.B), max(l.A, l.B)}
		inRange := min(l.AB, l.BA) >= 0 && max(l.AB, l.BA) <= 1 && l.AB+l.BA > 0
		if pair[0] < 0 || pair[0] == pair[1] || pair[1] >= len(m.Nodes) || linked[pair] || !inRange {
			t.Errorf("link %+v among %d nodes", l, len(m.Nodes))
		}
		linked[pair] = true
	}
}

func readable() map[string]struct {
	text string
	want reading
} {
	ab := func(rest string) string { return link("a", "b", rest) }
	ba := func(rest string) string { return link("b", "a", rest) }
	const etx = `"ETX"`
	one, two := graph(etx, ab(`"cost": 4`)), `{"nodes": [{"id": "d"}, {"id": "c"}], "links": [{"source": "c", "target": "d", "cost": 1}]}`
	joined := reading{"a b c d; 0-1 0.5 0.5; 2-3 1 1", 0}
	return map[string]struct {
		text string
		want reading
	}{
		"nlq goes from source to target": {graph(etx, ba(`"cost": 9, "properties": {"nlq": 0.9, "lq": 0.2}`)), reading{"a b c; 1-0 0.9 0.2", 0}},
		"qualities beside the cost":      {graph(`"hops"`, ab(`"cost": 1, "NLQ": "0.9", "lq": 0, "properties": []`)), reading{"a b c; 0-1 0.9 0", 0}},
		"one quality and an ETX":         {graph(etx, ab(`"cost": 2.5, "lq": 0.8, "nlq": null`)), reading{"a b c; 0-1 0.5 0.8", 0}},
		"each end gives one direction":   {graph(etx, ab(`"nlq": 0.9`), ba(`"nlq": 0.4`)), reading{"a b c; 0-1 0.9 0.4", 0}},
		"both ends give both":            {graph(etx, ab(`"nlq": 0.9, "lq": 0.3`), ba(`"nlq": 0.5, "lq": 0.7`)), reading{"a b c; 0-1 0.8 0.4", 0}},
		"parallel links":                 {graph("null", ab(`"cost": 9`), ab(`"cost": 4`), ab(`"cost": 16`)), reading{"a b c; 0-1 0.5 0.5", 0}},
		"dead links and loops":           {graph(etx, ab(`"lq": 0, "nlq": 0`), link("c", "c", `"cost": 1`)), reading{"a b c", 0}},
		"a cost that is no ETX":          {graph(`"babel"`, ab(`"cost": 256`)), reading{"a b c; 0-1 1 1", 1}},
		"a collection":                   {`{"collection": [` + one + "," + two + `], "type": "NetworkCollection"}`, joined},
		"an array":                       {"[" + one + "," + two + "]", joined},
		"files one after the other":      {one + "\n\uFEFF" + two, joined},
		"olsrd":                          {olsrd, reading{"10.0.0.1 10.0.0.2 10.0.0.3; 0-1 1 1; 1-2 0.5 0.5", 0}},
		"OLSRd2":                         {olsrd2, reading{"id_fd00::1 id_fd00::2 id_fd00::3; 0-1 0.5 1; 0-2 1 1", 1}},
		"mcrd and olsrd":                 {mcrd + olsrd, reading{"10.0.0.3 10.0.0.2 10.0.0.4 10.0.0.1; 0-1 0.5 0.5; 0-2 1 1; 3-1 1 1", 1}},
		"spellings of an id": {
			`{"nodes": [{"id": 7}, {"id": "FD00:0::1"}, {"id": "0A:00:00:00:00:01"}, {"id": 9007199254740993}, {"id": 9007199254740992}], "links": [
			{"source": "7", "target": "fd00::1", "cost": 1}, {"source": 7.0, "target": "0a-00-00-00-00-01", "cost": 1}]}`,
			reading{"7 FD00:0::1 0A:00:00:00:00:01 9007199254740993 9007199254740992; 0-1 1 1; 0-2 1 1", 0},
		},
		"nodes that name each other are one": {
			`{"nodes": [{"id": "a", "local_addresses": ["b"]}], "links": []}{"nodes": [{"id": "b", "local_addresses": ["a"]}], "links": []}`,
			reading{"b", 0},
		},
		"a shared address joins nobody": {
			`{"nodes": [{"id": "a", "local_addresses": ["lan"]}, {"id": "b", "local_addresses": ["lan"]}, {"id": "lan"}], "links": []}`,
			reading{"a b lan", 0},
		},
	}
}

func TestGraphsAreRead(t *testing.T) {
	for name, c := range readable() {
		got, err := read(t, []byte(c.text))
		if diff := cmp.Diff(c.want, got); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", name, err, diff)
		}
	}
}

func broken() map[string]string {
	second := func(rest string) string { return graph(`"etx"`, link("a", "b", `"cost": 1`), link("b", "c", rest)) }
	nodes := func(list string) string { return "{\"links\": [], \"nodes\": [{\"id\": 1},\n" + list + "]}" }
	return map[string]string{
		"":                           "m.json: holds no NetworkGraph",
		`{"type": "NetworkRoutes"}`:  `m.json: holds no NetworkGraph, only the type "NetworkRoutes"`,
		`{"nodes": [], "links": []}`: "m.json: the graph has no nodes",
		"\n42":                       "m.json:2: expected a NetworkGraph: 42 is not an object",
		`{"error": "Not Found"}`:     `m.json:1: expected a NetworkGraph, but this object has no "type"`,
		"[[[[[[]]]]]]":               "m.json:1: lists and collections are nested more than 4 deep",
		`{"nodes": []}`:              `m.json:1: this NetworkGraph has no "links"`,
		"{\"nodes\":\n{}}":           "m.json:2: nodes is {}; it must be a list",
		"{\"nodes\":\n[\n\n":         "m.json:2: the JSON is cut short",
		mcrd + "\n{\n  nodes}":       "m.json:4: not valid JSON at column 3",
		nodes(`{"label": "x"}`):      `m.json:2: node 1: "id" is missing`,
		nodes(`{"id": true}`):        "m.json:2: node 1: id is true; it must be a string or a number",
		nodes(`{"id": "1"}`):         `m.json:2: node 1: the id "1" is also that of node 0`,
		nodes(`{"id": "` + strings.Repeat("x", 257) + `"}`): "m.json:2: node 1: id has 257 bytes; the limit is 256",
		second(`"lq": 85, "nlq": 1`):                        `m.json:3: link 1: from "b" to "c": lq is 85; it must be a number from 0 to 1`,
		second(`"nlq": "NaN"`):                              `m.json:3: link 1: from "b" to "c": nlq is "NaN"`,
		second(`"cost": 0.5`):                               `m.json:3: link 1: from "b" to "c": cost is 0.5; an ETX is a number from 1 up`,
		second(`"weight": 2`):                               `m.json:3: link 1: from "b" to "c": there is no cost`,
		graph("null", link("a", "\u00a0z\n", `"cost": 1`)):  `m.json:2: link 0: the target "\u00a0z\n" is not among the nodes`,
		`{"nodes": [{"id": "a", "local_addresses": ["x"]}, {"id": "b", "local_addresses": ["x"]}], "links": [{"source": "x", "target": "a"}]}`: `m.json:1: link 0: the source "x" is a local address of both "a" and "b"`,
	}
}

func TestFaultsNameTheirPlace(t *testing.T) {
	for text, want := range broken() {
		if _, err := read(t, []byte(text)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.200s:\n got %v\nwant %s", text, err, want)
		}
	}
}

// dense writes a graph with an entry on each line, whose nodes are numbered from first.
func dense(first, nodes, links int) string {
	var ids, pairs []string
	for a := first; a < first+nodes; a++ {
		ids = append(ids, fmt.Sprintf(`{"id":%d}`, a))
		for b := first; b < a && len(pairs) < links; b++ {
			pairs = append(pairs, fmt.Sprintf(`{"source":%d,"target":%d,"cost":1}`, a, b))
		}
	}
	return `{"nodes":[` + strings.Join(ids, ",\n") + `],"links":[` + strings.Join(pairs, ",\n") + "]}"
}

func TestLimits(t *testing.T) {
	if m, err := topology.ParseFile("m.json", []byte(dense(0, topology.MaxNodes, topology.MaxLinks))); err != nil || len(m.Links) != topology.MaxLinks {
		t.Errorf("at the limits: %v", err)
	}
	for want, text := range map[string]string{
		":5001: node 5000: more than the limit of 5000 nodes":    dense(0, topology.MaxNodes+1, 0),
		":5000: node 2000: more than the limit of 5000 nodes":    dense(0, 3000, 0) + dense(3000, 3000, 0),
		":50400: link 50000: more than the limit of 50000 links": dense(0, 400, topology.MaxLinks+1),
		":1: more than the limit of 10000 graphs":                strings.Repeat(dense(0, 1, 0), 10_001),
		":1: node 0: the file lists more than the limit":         `{"links": [], "nodes": [{"id": 0, "local_addresses": [` + strings.Repeat("1,", 250_000) + "1]}]}",
		": larger than the limit":                                strings.Repeat(" ", topology.MaxBytes+1),
	} {
		if _, err := topology.ParseFile("m.json", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// FuzzParse checks that a text is refused at a place, or gives a sound map.
func FuzzParse(f *testing.F) {
	for _, c := range readable() {
		f.Add([]byte(c.text))
	}
	for text := range broken() {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		if _, err := read(t, raw); err != nil {
			texttest.Refusal(t, err, "m.json", raw)
		}
	})
}
