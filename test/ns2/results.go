package ns2

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// ResultsFile is the name of the table, which lies beside its scenarios.
const ResultsFile = "results.tsv"

const header = "case\tscenario\tprotocol\tseed\tsent\tdelivered\tdelay_us\tcontrol_packets\n"

// A Run is one scenario under one protocol and seed.
type Run struct {
	// Case is the name of the runs whose figures are averaged.
	Case     string
	Scenario string
	// Protocol has mcrd's name for it: aodv, dsr, dsdv or static.
	Protocol string
	Seed     uint64
}

func (r Run) String() string {
	return fmt.Sprintf("%s under %s, seed %d", r.Scenario, r.Protocol, r.Seed)
}

// A Result is what ns-2 made of a Run.
type Result struct {
	Run
	// Sent and Delivered count data packets, and Delay is the mean over those delivered. A second copy does not count.
	Sent, Delivered int64
	Delay           time.Duration
	// ControlPackets counts each hop of each routing packet, but not ARP.
	ControlPackets int64
}

// WriteResults writes the table into dir.
func WriteResults(dir string, results []Result) error {
	table := []byte(header)
	for _, r := range results {
		table = fmt.Appendf(table, "%s\t%s\t%s\t%d\t%d\t%d\t%d\t%d\n",
			r.Case, r.Scenario, r.Protocol, r.Seed, r.Sent, r.Delivered, r.Delay.Microseconds(), r.ControlPackets)
	}
	return os.WriteFile(filepath.Join(dir, ResultsFile), table, 0o644)
}

// ReadResults reads the table in dir.
func ReadResults(dir string) ([]Result, error) {
	path := filepath.Join(dir, ResultsFile)
	table, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var results []Result
	for line := range strings.Lines(strings.TrimPrefix(string(table), header)) {
		var r Result
		var microseconds int64
		if _, err := fmt.Sscanln(line, &r.Case, &r.Scenario, &r.Protocol, &r.Seed, &r.Sent, &r.Delivered, &microseconds, &r.ControlPackets); err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, len(results)+2, err)
		}
		r.Delay = time.Duration(microseconds) * time.Microsecond
		results = append(results, r)
	}
	return results, nil
}
