package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"mcrd/internal/sim/outcome"
)

// JSON writes the results, with a summary for each protocol and sweep point.
// What ReadJSON returns from it is written again as the same bytes.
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

// ReadJSON reads what JSON wrote. The summary is not kept: it follows from the runs.
func ReadJSON(r io.Reader) (outcome.Results, error) {
	var results outcome.Results
	decoder := json.NewDecoder(r)
	switch err := decoder.Decode(&results); {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return outcome.Results{}, errors.New("the results are empty or cut short; did their run finish?")
	case err != nil:
		return outcome.Results{}, fmt.Errorf("not the output of mcrd sim --json: %w", err)
	case results.Format == 0:
		return outcome.Results{}, errors.New(`not the output of mcrd sim --json: it has no "format"`)
	case results.Format != outcome.Format:
		return outcome.Results{}, fmt.Errorf("the results are in format %d, and this mcrd reads format %d", results.Format, outcome.Format)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return outcome.Results{}, errors.New("more text follows the results; keep each shard in a file of its own")
	}
	return results, nil
}
