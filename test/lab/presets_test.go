package lab

import (
	"bytes"
	"encoding/json"
	"os/exec"
	"slices"
	"testing"
	"time"

	"mcrd/internal/control"
	"mcrd/internal/research/lab"
	"mcrd/internal/research/sim/stack"
	"mcrd/test/testenv"
)

func TestHuJohnsonsBusyRelayDropsRequests(t *testing.T) {
	t.Parallel()
	// Routes expire between packets, so each packet brings a new search.
	s := load(t, "testdata/busy-relay.toml", "duration=60s", "load.window=500ms", "flow.0.start=1s", "flow.0.rate=1", "active_route_timeout=400ms")
	l := start(t, s, lab.Options{Protocol: "hu-johnson"})
	waitFor(t, "the relay to drop a request", func() bool { return status(t, l, 1).Counters["requests_shunned"] > 0 })
}

// congestedLink starts abt with a hidden sender, node 2, that spoils frames from 0 to 1 until it is stopped.
func congestedLink(t *testing.T, sets ...string) *lab.Lab {
	t.Helper()
	sets = append(sets, "duration=60s", "flow.1.stop=60s", "event.0.at=59s")
	return start(t, load(t, "testdata/hidden.toml", sets...), lab.Options{Protocol: "abt"})
}

func TestABTKeepsACongestedLinkAndDropsADeadOne(t *testing.T) {
	t.Parallel()
	l := congestedLink(t, "probe_interval=0s")
	waitFor(t, "a lost frame that is no break", func() bool { return status(t, l, 0).Counters["losses_forgiven"] > 0 })
	calm := l.Fail(2)
	awaitPacket(t, l, "the link to settle", func(_ []int, at time.Duration) bool { return at > calm+500*time.Millisecond })
	before := status(t, l, 0).Counters["breaks"]
	l.Fail(1)
	waitFor(t, "the neighbour's death to be a break", func() bool {
		s := status(t, l, 0)
		return len(s.Routes) == 0 && s.Counters["breaks"] > before
	})
}

func TestDWSRaisesALosingNextHopAndLowersItAgain(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "nft")
	l := congestedLink(t, "break_threshold=20")
	raised := func() bool {
		var out bytes.Buffer
		cmd := exec.Command("nft", "list", "chain", "inet", "mcrd", "access")
		cmd.Stdout = &out
		testenv.Must(t, l.Box(0).Start(cmd))
		testenv.Must(t, cmd.Wait())
		return bytes.Contains(out.Bytes(), []byte("nexthop "+stack.Addr(1).String()+" meta priority set"))
	}
	waitFor(t, "a raised category", raised)
	l.Fail(2)
	waitFor(t, "its end", func() bool { return !raised() })
}

func TestLoadStreamShowsTheNodeAndThePath(t *testing.T) {
	t.Parallel()
	l := start(t, parse(t, line+"rate = 60\nstart = \"0s\""), lab.Options{Protocol: "aodv"})
	waitFor(t, "a busy relay", func() bool {
		busy := status(t, l, 1).Busy
		return busy != nil && *busy > 0.4
	})
	var out bytes.Buffer
	cmd := exec.Command(binary(t), "load", stack.Addr(2).String(), "--interval", "200ms", "--count", "4")
	cmd.Stdout, cmd.Stderr = &out, &out
	testenv.Must(t, l.Box(0).Start(cmd))
	if err := cmd.Wait(); err != nil {
		t.Fatalf("%v: %s", err, &out)
	}
	lines := bytes.Split(bytes.TrimSpace(out.Bytes()), []byte("\n"))
	var last control.Load
	testenv.Must(t, json.Unmarshal(lines[len(lines)-1], &last))
	if last.Path == nil {
		t.Fatalf("the last line has no path:\n%s", &out)
	}
	relay := slices.IndexFunc(last.Path.Nodes, func(n control.NodeLoad) bool { return n.Address == stack.Addr(1) })
	if len(lines) != 4 || last.Busy == nil || *last.Busy < 0.2 || relay < 0 || last.Path.Nodes[relay].Busy < 0.2 {
		t.Errorf("want four lines that end with a busy node and a busy relay; got\n%s", &out)
	}
}
