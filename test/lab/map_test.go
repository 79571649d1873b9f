package lab

import (
	"slices"
	"testing"

	"mcrd/internal/research/lab"
	"mcrd/internal/research/sim/outcome"
)

func TestAnswersToPingsAreLostAsTheMapSays(t *testing.T) {
	t.Parallel()
	// Each of the 95 answers has one even chance to leave node 2.
	s := load(t, "testdata/triangle.toml", "nodes.topology=testdata/triangle-lossy.json", "radio.short_retries=1")
	f := play(t, s, lab.Options{Protocol: lab.Static}).Flows[0]
	if lost := f.Sent - f.Delivered; f.Delivered < f.Sent/5 || lost < f.Sent/5 || f.Drops[outcome.RetryLimit] != lost {
		t.Errorf("want many answered, and many lost, all at the retry limit; got %+v", f.Packets)
	}
}

func TestDaemonsAnswerPingsOnAMap(t *testing.T) {
	t.Parallel()
	l := start(t, load(t, "testdata/triangle.toml", "duration=60s", "flow.0.stop=60s"), lab.Options{Protocol: "aodv"})
	if path := awaitPacket(t, l, "an answer", anyPacket); !slices.Equal(path, []int{0, 1, 2}) {
		t.Errorf("the ping took %v", path)
	}
}
