package lab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"mcrd/internal/research/lab"
	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim/outcome"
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
	l := start(t, parse(t, `duration = "20s"`+line+"rate = 1000"), lab.Options{Protocol: "aodv"})
	waitFor(t, "a full queue and a busy channel", func() bool {
		status, err := l.Status(0)
		testenv.Must(t, err)
		radio := status.Interfaces[0]
		return radio.Queue != nil && *radio.Queue >= 49 && *radio.Queue <= 50 && radio.Survey != nil && *radio.Survey > 0.7
	})
}

func TestRelayFailsAndReturns(t *testing.T) {
	t.Parallel()
	text := `duration = "8s"` + line + "rate = 20\n[[event]]\nat = \"2s\"\nuntil = \"2500ms\"\naction = \"fail\"\nnode = 1"
	mostly(t, func() error {
		f := play(t, parse(t, text), lab.Options{Protocol: "aodv"}).Flows[0]
		if f.Drops[outcome.RetryLimit] == 0 || len(f.Paths) != 1 || f.Paths[0].LastS < 7 {
			return fmt.Errorf("want losses at the retry limit, and then deliveries again; got %v and %v", f.Drops, f.Paths)
		}
		return nil
	})
}

func TestTCPGetsTheSimulatorsGoodput(t *testing.T) {
	t.Parallel()
	s := parse(t, `duration = "6s"`+line+"kind = \"tcp\"\nsize = 1000")
	simulated := simulate(t, s, "static")[0].GoodputKbps
	mostly(t, func() error {
		run := play(t, s, lab.Options{Protocol: lab.Static})
		if run.ControlPackets != 0 {
			t.Errorf("static routes sent %d control packets", run.ControlPackets)
		}
		if ratio := run.GoodputKbps / simulated; ratio < 0.8 || ratio > 1.2 {
			return fmt.Errorf("goodput is %.0f kb/s, %.2f of the simulator's", run.GoodputKbps, ratio)
		}
		return nil
	})
}

func TestAnotherDaemonRoutesAndIsCounted(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "babeld")
	command := []string{"babeld", "-h", "0.2", "-S", "/run/babel-state", "-w", "{interface}"}
	mostly(t, func() error {
		run := play(t, parse(t, `duration = "12s"`+line+"rate = 10"), lab.Options{Command: command})
		if !slices.Equal(mainPath(0, run), []int{0, 1, 2}) || run.ControlBytes == 0 || run.Availability == 0 {
			return fmt.Errorf("path %v, %d control bytes, availability %.2f", mainPath(0, run), run.ControlBytes, run.Availability)
		}
		return nil
	})
}

func TestProgramsEndBeforeTheirRadios(t *testing.T) {
	t.Parallel()
	notes := filepath.Join(t.TempDir(), "notes")
	const watch = `echo started >>"$0"; while grep -q {interface}: /proc/net/dev || [ $? != 1 ]; do sleep 0.005; done; echo outlived >>"$0"`
	ctx, end := context.WithCancel(t.Context())
	defer end()
	world := parse(t, `duration = "60s"`+line+"rate = 10").World(1)
	l, err := lab.Start(ctx, world, lab.Options{Binary: binary(t), Command: []string{"sh", "-c", watch, notes}})
	testenv.Must(t, err)
	written := func() string {
		text, _ := os.ReadFile(notes) // it is missing at first
		return string(text)
	}
	want := strings.Repeat("started\n", len(world.Tracks))
	waitFor(t, "the programs", func() bool { return written() == want })
	end()
	if _, err := l.Wait(); !errors.Is(err, context.Canceled) || written() != want {
		t.Errorf("the lab ended with %v, and the programs wrote %q; want %q", err, written(), want)
	}
}
