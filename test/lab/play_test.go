package lab

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"mcrd/internal/research/lab"
	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim/stack"
	"mcrd/test/testenv"
)

const line = `
[nodes]
layout = "chain"
count = 3
spacing = 200
[[flow]]
src = 0
dst = 2
`

func parse(t testing.TB, text string) *scenario.Scenario {
	t.Helper()
	s, err := scenario.Parse("test.toml", []byte(text))
	testenv.Must(t, err)
	return s
}

func TestDaemonLearnsItsQueueAndBusyTime(t *testing.T) {
	t.Parallel()
	l := start(t, parse(t, `radio.rts_threshold = "off"
		load = {source = "airtime", window = "500ms"}`+line+`rate = 1000
		start = "0s"`), lab.Options{Protocol: "aodv"})
	above := func(load *float64, least float64) bool { return load != nil && *load > least }
	waitFor(t, "a full queue, and a busy channel without any NAV", func() bool {
		radio := status(t, l, 0).Interfaces[0]
		return radio.Queue != nil && *radio.Queue >= 49 && *radio.Queue <= 50 &&
			above(radio.Survey, 0.7) && above(radio.Busy, 0.7) && *radio.NAV == 0
	})
}

func TestDaemonLearnsTheRateOfEachLink(t *testing.T) {
	t.Parallel()
	s := load(t, "testdata/rates.toml", "duration=60s", "flow.0.start=0s", "flow.0.stop=60s", "hello_interval=200ms")
	l := start(t, s, lab.Options{Protocol: "mtm"})
	waitFor(t, "11 Mb/s to the next node and 1 Mb/s to the one beyond", func() bool {
		rates := map[int]float64{}
		for _, n := range status(t, l, 0).Neighbours {
			if n.Rate != nil {
				rates[stack.NodeOf(n.Address)] = *n.Rate
			}
		}
		return rates[1] == 11 && rates[2] == 1
	})
}

func TestRelayFailsAndReturns(t *testing.T) {
	t.Parallel()
	l := start(t, load(t, "testdata/return.toml"), lab.Options{Protocol: "aodv"})
	awaitPacket(t, l, "a packet after the return", func(_ []int, at time.Duration) bool { return at > 2500*time.Millisecond })
	waitFor(t, "the relay's daemon to be younger than the source's", func() bool {
		relay, err := l.Status(1)
		return err == nil && status(t, l, 0).Uptime-relay.Uptime > 2
	})
}

func TestKernelTCPIsHeldToTheMediumsRate(t *testing.T) {
	t.Parallel()
	// On each of two hops that share the channel, a segment's RTS, CTS, data and ACK take over 5.5 ms.
	const capacityKbps = 8 * 1000 / (2 * 5.5)
	run := play(t, parse(t, `duration = "2s"`+line+`kind = "tcp"
		size = 1000
		start = "0s"`), lab.Options{Protocol: lab.Static})
	if run.GoodputKbps == 0 || run.GoodputKbps > capacityKbps || run.ControlPackets != 0 || run.Availability == 0 {
		t.Errorf("%.0f kb/s, with %d control packets and a route for %.2f of the time", run.GoodputKbps, run.ControlPackets, run.Availability)
	}
}

func TestAnotherDaemonRoutesAndIsCounted(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "babeld")
	command := []string{"babeld", "-h", "0.2", "-S", "/run/babel-state", "-w", "{interface}"}
	l := start(t, parse(t, line+"rate = 10"), lab.Options{Command: command})
	if path := awaitPacket(t, l, "a delivery", anyPacket); !slices.Equal(path, []int{0, 1, 2}) || l.ControlBytes() == 0 {
		t.Errorf("path %v, after %d control bytes", path, l.ControlBytes())
	}
}

func TestProgramsEndBeforeTheirRadios(t *testing.T) {
	t.Parallel()
	notes := filepath.Join(t.TempDir(), "notes")
	const watch = `echo started >>"$0"; while grep -q {interface}: /proc/net/dev || [ $? != 1 ]; do sleep 0.005; done; echo outlived >>"$0"`
	ctx, end := context.WithCancel(t.Context())
	defer end()
	w := parse(t, `duration = "60s"`+line+"rate = 10").World(1)
	l, err := lab.Start(ctx, w, lab.Options{Binary: binary(t), Command: []string{"sh", "-c", watch, notes}})
	testenv.Must(t, err)
	written := func() string {
		text, _ := os.ReadFile(notes) // it is missing at first
		return string(text)
	}
	want := strings.Repeat("started\n", len(w.Tracks))
	waitFor(t, "the programs", func() bool { return written() == want })
	end()
	if _, err := l.Wait(); !errors.Is(err, context.Canceled) || written() != want {
		t.Errorf("the lab ended with %v, and the programs wrote %q; want %q", err, written(), want)
	}
}
