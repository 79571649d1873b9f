package sim_test

import (
	"strings"
	"testing"
)

func TestNS2DSR(t *testing.T) {
	for name := range strings.FieldsSeq("s1-f10 s2-f10 s1-f20 s2-f20 s1-f30 s2-f30") {
		t.Run(name, func(t *testing.T) {
			delivery := compare(t, "dsr", references(t, "DSR", "mobile-"+name, "0")).delivery
			if strings.HasSuffix(name, "10") {
				delivery.wantWithin(t, 5)
			} else if delivery.ours < delivery.theirs {
				// Under load the two do not agree (docs/measurements.md). This only guards against a weak baseline.
				t.Errorf("got %v, want no less than ns-2", delivery)
			}
		})
	}
}
