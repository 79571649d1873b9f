package lab

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"testing"
	"time"

	"mcrd/internal/control"
	"mcrd/internal/research/lab"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/sim/stack"
	"mcrd/test/testenv"
)

// statusAt waits for a moment of the scenario, and asks a node for its state.
func statusAt(t *testing.T, l *lab.Lab, at time.Duration, node int) control.Status {
	t.Helper()
	time.Sleep(at - l.Now())
	status, err := l.Status(node)
	testenv.Must(t, err)
	return status
}

func TestHuJohnsonFindsABusyRelayOnlyByTheRetry(t *testing.T) {
	for _, protocol := range []string{"aodv", "hu-johnson"} {
		t.Run(protocol, func(t *testing.T) {
			mostly(t, func() error {
				l := start(t, load(t, "testdata/busy-relay.toml"), lab.Options{Protocol: protocol})
				shunned := statusAt(t, l, 7500*time.Millisecond, 1).Counters["requests_shunned"]
				run, err := l.Wait()
				testenv.Must(t, err)
				if path := mainPath(0, run); !slices.Equal(path, []int{0, 1, 2}) {
					return fmt.Errorf("the flow took %v", path)
				}
				t.Logf("the relay shunned %d requests, and the first packet arrived at %.2f s", shunned, run.Flows[0].Paths[0].FirstS)
				if want := protocol == "hu-johnson"; shunned > 0 != want {
					return fmt.Errorf("want shunning: %v", want)
				}
				return nil
			})
		})
	}
}

func TestABTKeepsACongestedLinkAndDropsADeadOne(t *testing.T) {
	const beforeDeath, afterDeath = 6800 * time.Millisecond, 7800 * time.Millisecond
	watch := func(protocol string) (alive, dead control.Status) {
		l := start(t, load(t, "testdata/hidden.toml"), lab.Options{Protocol: protocol})
		alive, dead = statusAt(t, l, beforeDeath, 0), statusAt(t, l, afterDeath, 0)
		_, err := l.Wait()
		testenv.Must(t, err)
		t.Logf("%s: congestion caused %d breaks, and %d losses were forgiven", protocol, alive.Counters["breaks"], alive.Counters["losses_forgiven"])
		return alive, dead
	}
	mostly(t, func() error {
		plain, _ := watch("aodv")
		alive, dead := watch("abt")
		breaks := alive.Counters["breaks"]
		if len(alive.Routes) != 1 || len(dead.Routes) != 0 || dead.Counters["breaks"] <= breaks {
			return fmt.Errorf("the neighbour's death was no break: the routes went from %v to %v", alive.Routes, dead.Routes)
		}
		// The threshold starts at 0, so abt pays a few breaks to learn it.
		if breaks >= plain.Counters["breaks"] || alive.Counters["losses_forgiven"] <= breaks {
			return errors.New("want fewer breaks under abt, and most of its losses forgiven")
		}
		return nil
	})
}

func TestDWSRaisesALosingNextHopAndLowersItAgain(t *testing.T) {
	testenv.Tool(t, "nft")
	s := load(t, "testdata/hidden.toml", "duration=5s", "flow.1.stop=4s", "break_threshold=20")
	l := start(t, s, lab.Options{Protocol: "abt"})
	raised := func() bool {
		var out bytes.Buffer
		cmd := exec.Command("nft", "list", "chain", "inet", "mcrd", "access")
		cmd.Stdout = &out
		testenv.Must(t, l.Exec(0, cmd))
		return bytes.Contains(out.Bytes(), []byte("nexthop "+stack.Addr(1).String()+" meta priority set"))
	}
	waitFor(t, "a raised category", raised)
	waitFor(t, "its end", func() bool { return !raised() })
}

// settledOn counts the flows whose last packet came by a path.
func settledOn(run outcome.Run, path []int) (flows int) {
	for _, f := range run.Flows {
		var last outcome.Path
		for _, p := range f.Paths {
			if p.LastS > last.LastS {
				last = p
			}
		}
		if slices.Equal(last.Nodes, path) {
			flows++
		}
	}
	return flows
}

// Any one search can lose the better path's request to a collision, and AODV can find that path by
// chance and keep it. So a preset must lead by over a third of all searches, in up to three runs each.
func TestMetricsChooseAnotherPathThanAODV(t *testing.T) {
	const mostRuns = 3
	for _, c := range []struct {
		scenario string
		searches int
		presets  []string
		better   []int
	}{
		{"rates", 3, []string{"mtm", "parma"}, []int{0, 1, 2, 3, 4}},
		{"full-queue", 5, []string{"dcar", "dlar"}, []int{0, 3, 4, 2}},
	} {
		var baseline []int // by run, for both presets
		for _, preset := range c.presets {
			t.Run(c.scenario+"/"+preset, func(t *testing.T) {
				s := load(t, "testdata/"+c.scenario+".toml")
				count := func(protocol string) int { return settledOn(play(t, s, lab.Options{Protocol: protocol}), c.better) }
				var got, plain, searches int
				for run := range mostRuns {
					if run == len(baseline) {
						baseline = append(baseline, count("aodv"))
					}
					got, plain, searches = got+count(preset), plain+baseline[run], searches+c.searches
					t.Logf("%d of %d searches ended on %v, and %d under aodv", got, searches, c.better, plain)
					if 3*(got-plain) > searches {
						return
					}
				}
				t.Error("want a lead over aodv of more than a third of the searches")
			})
		}
	}
}

func TestLoadStreamShowsTheNodeAndThePath(t *testing.T) {
	l := start(t, parse(t, `duration = "5s"`+line+"rate = 60"), lab.Options{Protocol: "aodv"})
	time.Sleep(3*time.Second - l.Now())
	var out bytes.Buffer
	cmd := exec.Command(binary(t), "load", stack.Addr(2).String(), "--interval", "200ms", "--count", "4")
	cmd.Stdout, cmd.Stderr = &out, &out
	if err := l.Exec(0, cmd); err != nil {
		t.Fatalf("%v: %s", err, &out)
	}
	lines := bytes.Split(bytes.TrimSpace(out.Bytes()), []byte("\n"))
	var last control.Load
	testenv.Must(t, json.Unmarshal(lines[len(lines)-1], &last))
	relay := slices.IndexFunc(last.Path.Nodes, func(n control.NodeLoad) bool { return n.Address == stack.Addr(1) })
	if len(lines) != 4 || last.Busy == nil || *last.Busy < 0.2 || relay < 0 || last.Path.Nodes[relay].Busy < 0.2 {
		t.Errorf("want four lines that end with a busy node and a busy relay; got\n%s", &out)
	}
	t.Logf("%s", lines[len(lines)-1])
}
