package capture_test

import (
	"bytes"
	"testing"

	"mcrd/internal/capture"
)

func TestFilesReadWithoutTheTables(t *testing.T) {
	capture.ReleaseTables()
	for name, file := range twoFrames() {
		if result, err := capture.Measure(bytes.NewReader(file), 0); err != nil || result.Totals().CTS != 2 {
			t.Errorf("%s: %+v, error %v", name, result, err)
		}
	}
}
