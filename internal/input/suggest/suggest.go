package suggest

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// fold removes the differences of case, and between a flag's spelling and a key's.
func fold(word string) string { return strings.ReplaceAll(strings.ToLower(word), "-", "_") }

// Hint returns ` (did you mean "x"?)` for the choice nearest to word, or "" if none is near.
func Hint(word string, choices []string) string {
	word = fold(word)
	best, least := "", max(2, len(word)/3)+1
	for _, choice := range choices {
		if len(word) > 2*len(choice)+2 {
			continue
		}
		if d := levenshtein.ComputeDistance(word, fold(choice)); d < least && d < len(choice) {
			best, least = choice, d
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf(" (did you mean %q?)", best)
}
