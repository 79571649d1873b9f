package doctor

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
)

// A Verdict is the outcome of a check.
type Verdict string

const (
	// OK means that nothing is wrong.
	OK Verdict = "ok"
	// Note means that the node routes, but does without something.
	Note Verdict = "note"
	// Unknown means that the check could not be made, most often for want of root.
	Unknown Verdict = "unknown"
	// Fault means that something must be mended.
	Fault Verdict = "fault"
)

// A Finding is one verdict and its grounds. Every fault has a Fix.
type Finding struct {
	Check   string  `json:"check"`
	Verdict Verdict `json:"verdict"`
	Detail  string  `json:"detail"`
	Fix     string  `json:"fix,omitempty"`
}

// A Report is what `mcrd doctor --json` prints.
type Report struct {
	// Running says that a daemon runs in this network namespace.
	Running  bool      `json:"running"`
	Faults   int       `json:"faults"`
	Findings []Finding `json:"findings"`
}

func (r *Report) add(check string, verdict Verdict, format string, args ...any) {
	r.Findings = append(r.Findings, Finding{Check: check, Verdict: verdict, Detail: fmt.Sprintf(format, args...)})
}

func (r *Report) advise(check, detail, fix string) {
	r.Findings = append(r.Findings, Finding{check, Note, detail, fix})
}

func (r *Report) fault(check, detail, fix string) {
	r.Faults++
	r.Findings = append(r.Findings, Finding{check, Fault, detail, fix})
}

// WriteText writes a line for each finding, and one for its fix.
func (r *Report) WriteText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, f := range r.Findings {
		verdict := string(f.Verdict)
		if f.Verdict == Fault {
			verdict = strings.ToUpper(verdict)
		}
		fmt.Fprintf(table, "%s\t%s\t%s\n", verdict, f.Check, f.Detail)
		if f.Fix != "" {
			fmt.Fprintf(table, "\t\tfix: %s\n", f.Fix)
		}
	}
	state := "is not running"
	if r.Running {
		state = "is running"
	}
	fmt.Fprintf(table, "\nFaults: %d. mcrd %s.\n", r.Faults, state)
	return table.Flush()
}
