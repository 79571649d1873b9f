package ratelog

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestAFloodIsCountedAndHidesNothingElse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		log := slog.New(New(slog.NewTextHandler(&out, nil)))
		for i := range 1000 {
			log.With("i", i).Warn("flood")
		}
		log.Warn("other")
		time.Sleep(interval)
		log.Warn("flood")
		for text, want := range map[string]int{"msg=flood": burst + 1, "msg=other": 1, "suppressed=990": 1} {
			if got := strings.Count(out.String(), text); got != want {
				t.Errorf("%s appears %d times, want %d", text, got, want)
			}
		}
	})
}
