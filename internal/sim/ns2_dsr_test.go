package sim_test

import (
	"strings"
	"testing"
)

func TestNS2DSR(t *testing.T) {
	for _, name := range strings.Fields("s1-f10 s2-f10 s1-f20 s2-f20 s1-f30 s2-f30") {
		t.Run(name, func(t *testing.T) {
			points := 5.0
			if !strings.HasSuffix(name, "10") {
				points = 20 // overloaded, ns-2's own runs differ by 10
			}
			compare(t, "dsr", references(t, "DSR", "mobile-"+name, "0")).delivery.wantWithin(t, points)
		})
	}
}
