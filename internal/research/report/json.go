package report

import (
	"encoding/json"
	"io"

	"mcrd/internal/research/sim/outcome"
)

// JSON writes the results, with a summary for each protocol and sweep point.
// Results that are decoded from it are written again as the same bytes.
func JSON(w io.Writer, results outcome.Results) error {
	results.Format = outcome.Format
	if results.Runs == nil {
		results.Runs = []outcome.Run{}
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(struct {
		outcome.Results
		Summary []*group `json:"summary"`
	}{results, summarise(results.Runs)})
}
