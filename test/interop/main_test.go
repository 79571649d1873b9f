package interop

import (
	"os"
	"testing"
	"time"

	"mcrd/test/testbed"
)

// The most traffic that a break may cost, by how it is found. Each leaves room for a busy machine.
const (
	reportOutage = time.Second     // by 802.11 inside ns-3, at once
	probeOutage  = 3 * time.Second // by mcrd's probes in 0.7 s, and a local repair may have to fail
	helloOutage  = 6 * time.Second // by ns-3, after 3 s of silence
)

// Lengths of flows, in packets.
const (
	brief   = perSecond
	lasting = 4 * perSecond // outlasts the 3 s for which an unused route or a silent neighbour is kept
)

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

// TestNS3 tells stories with ns-3 in each role, under the default protocol and two others.
func TestNS3(t *testing.T) {
	program := compile(t)
	all := []string{"adaptive", "aodv", "mcr"}
	for _, story := range []struct {
		name      string
		tell      func(*network)
		protocols []string
	}{
		{"relay/answers from its table", relayAnswersFromTable, []string{"aodv"}}, // the longest goes first
		{"relay/leaves the answer to the destination", relayLeavesAnswerToDestination, all},
		{"relay/steady", relayDelivers, all},
		{"relay/reports a break", relayReportsBreak, all},
		{"relay/passes a report on", relayPassesReportOn, all},
		{"relay/is lost", relayIsLost, all},
		{"relay/mends a break", relayMendsBreak, all},
		{"source/steady", sourceDelivers, all},
		{"source/is told of a break", sourceIsToldOfBreak, all},
		{"source/finds a break", sourceFindsBreak, all},
		{"destination/steady", destinationReceives, all},
		{"destination/moves", destinationMoves, all},
		{"destination/restarts elsewhere", destinationRestartsElsewhere, all},
	} {
		for _, protocol := range story.protocols {
			t.Run(story.name+"/"+protocol, func(t *testing.T) {
				t.Parallel()
				story.tell(&network{t: t, program: program, protocol: protocol})
			})
		}
	}
}
