package settings

import (
	"strings"
	"testing"

	"mcrd/pkg/aodv"
)

// This also fails if Config gains a field of a kind that Set cannot parse.
func TestEveryPresetSurvivesListAndSet(t *testing.T) {
	for _, name := range aodv.Presets() {
		want, _ := aodv.Preset(name)
		var got aodv.Config
		for _, s := range List(want) {
			if err := Set(&got, s.Key, s.Value); err != nil {
				t.Fatal(err)
			}
		}
		if got != want {
			t.Errorf("%s:\n got %+v\nwant %+v", name, got, want)
		}
	}
}

func TestKey(t *testing.T) {
	for field, want := range map[string]string{"ECN": "ecn", "ECNThreshold": "ecn_threshold", "MaxTTL": "max_ttl", "CongTestInterval": "cong_test_interval"} {
		if got := Key(field); got != want {
			t.Errorf("Key(%q) = %q, want %q", field, got, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for assignment, want := range map[string]string{
		"margin":         "not of the form key=value",
		"reply-wait=1s":  `did you mean "reply_wait"?`,
		"reply_wait=200": "a time with a unit",
		"margin=NaN":     "a number",
		"ecn=maybe":      "true or false",
		"detour=1.5":     "a whole number",
	} {
		s, err := Parse(assignment)
		if err == nil {
			err = Set(new(aodv.Config), s.Key, s.Value)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", assignment, err, want)
		}
	}
}
