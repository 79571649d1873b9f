package field

import (
	"encoding/json"
	"strings"
	"testing"

	"mcrd/internal/control"
	"mcrd/test/testbed"
)

// expectAnswers puts every query that the command line has to a daemon.
func expectAnswers(t *testing.T, node *testbed.Node, state string, other *testbed.Node) {
	t.Helper()
	ask := func(query string) (answer []byte, code int) {
		cmd := node.McrdCommand(append(strings.Fields(query), "--socket", node.File("sock"))...)
		answer, _ = cmd.CombinedOutput()
		return answer, cmd.ProcessState.ExitCode()
	}
	for query, lists := range map[string][]string{
		"status --json":                           {"prefixes", "interfaces", "neighbours", "routes", "keys", "lacks", "address_conflicts"},
		"status --netjson routes":                 {"routes"},
		"status --netjson graph":                  {"nodes", "links"},
		"load --count 1":                          nil,
		"load --count 1 " + other.Addr().String(): nil,
	} {
		answer, code := ask(query)
		var members map[string]any
		if err := json.Unmarshal(answer, &members); err != nil || code != 0 {
			t.Errorf("%s, %q exited with %d: %s", state, query, code, answer)
		}
		for _, name := range lists {
			if _, isList := members[name].([]any); !isList {
				t.Errorf("%s, %q has no list of %s: %s", state, query, name, answer)
			}
		}
	}
	for query, want := range map[string]string{"status": "Protocol", "reload": "eloaded"} {
		if answer, code := ask(query); code != 0 || !strings.Contains(string(answer), want) {
			t.Errorf("%s, %q exited with %d: %s", state, query, code, answer)
		}
	}
	// A trace may well fail, and must then say why.
	answer, _ := ask("trace --json --timeout 100ms " + other.Addr().String())
	if !strings.Contains(string(answer), `"outcome"`) && !strings.Contains(string(answer), "no interface that is up") {
		t.Errorf("%s, a trace gave: %s", state, answer)
	}
	if page := scrape(t, node); !strings.Contains(page, "\nmcrd_routing ") {
		t.Errorf("%s, the metrics are: %s", state, page)
	}
}

func TestEveryQueryIsAnsweredInEveryState(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-z")
	a, z := mesh.Node("a"), mesh.Node("z")
	a.Run("ip link delete wlan0")
	a.Run("ip link delete mon0")
	a.Start(metricsFlag)
	reach := func(state string, reached func(control.Status) bool) {
		t.Helper()
		awaitStatus(t, a, "it "+state, reached)
		expectAnswers(t, a, state, z)
	}
	link := func(state string) func(control.Status) bool {
		return func(s control.Status) bool { return s.Interfaces[0].State == state }
	}
	routing := func(s control.Status) bool { return len(s.Routes) > 0 }

	reach("with no interface yet", link("missing"))
	a.Radios[0].Plug()
	reach("alone and idle", func(s control.Status) bool { return s.Address != nil && link("up")(s) })
	a.StreamTo(z, testbed.NotECT)
	reach("searching", func(s control.Status) bool { return s.Counters["packets_trapped"] > 0 })
	z.Start()
	z.StreamTo(a, testbed.NotECT)
	reach("routing", routing)
	a.Run("ip link set wlan0 down")
	reach("with its interface down", link("down"))
	a.Run("ip link set wlan0 up")
	a.Run("ip address flush dev wlan0")
	reach("with its address gone", func(s control.Status) bool { return s.Address == nil })
	a.Run("ip link delete wlan0")
	reach("with its interface gone", link("missing"))
}
