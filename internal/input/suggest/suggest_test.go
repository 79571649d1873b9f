package suggest

import "testing"

func TestHint(t *testing.T) {
	for word, want := range map[string]string{
		"intreface": ` (did you mean "interface"?)`,
		"State-Dir": ` (did you mean "state_dir"?)`,
		"colour":    "",
		"y":         "",
	} {
		if got := Hint(word, []string{"x", "interface", "state_dir"}); got != want {
			t.Errorf("Hint(%q) = %q, want %q", word, got, want)
		}
	}
}
