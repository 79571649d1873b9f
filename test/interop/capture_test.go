package interop

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"mcrd/internal/capture"
	"mcrd/test/testenv"
)

// tracedAirtime is the time that the transmissions printed by testdata/cell.cc took or reserved.
func tracedAirtime(t *testing.T, trace string) (busy time.Duration) {
	t.Helper()
	var until time.Duration
	for line := range strings.Lines(trace) {
		var start, end, reserved time.Duration
		_, err := fmt.Sscan(line, &start, &end, &reserved)
		testenv.Must(t, err)
		busy += max(end+reserved-max(start, until), 0)
		until = max(until, end+reserved)
	}
	return busy
}

// ns-3 stamps a sent frame at its start and a received one at its end. The sender, the
// receiver and a bystander so have three different captures of the same air.
func TestAirtimeOfNS3Captures(t *testing.T) {
	t.Parallel()
	cell := build(t, "cell", "applications")
	for _, flags := range []string{
		"--standard=b --mode=DsssRate2Mbps --load=1Mbps --size=512 --rts",
		"--standard=b --mode=DsssRate11Mbps --load=20Mbps",
		"--standard=a --mode=OfdmRate6Mbps --load=4Mbps --rts",
		"--standard=a --mode=OfdmRate54Mbps --load=20Mbps --size=200",
		"--standard=a --mode=OfdmRate6Mbps --load=10Mbps --broadcast",
		"--standard=g --mode=ErpOfdmRate24Mbps --load=10Mbps --rts",
		"--standard=n --mode=HtMcs0 --load=10Mbps",
		"--standard=n --mode=HtMcs7 --load=100Mbps --rts",
		"--standard=n --mode=HtMcs7 --load=30Mbps --size=100",
		"--standard=ac --mode=VhtMcs9 --load=300Mbps",
		"--standard=ac --mode=VhtMcs4 --load=50Mbps --size=300 --rts",
	} {
		prefix := filepath.Join(t.TempDir(), "cell")
		want := tracedAirtime(t, testenv.Output(t, exec.Command(cell, append(strings.Fields(flags), "--prefix="+prefix)...)))
		for station := range 3 {
			file, err := os.Open(fmt.Sprintf("%s-%d-0.pcap", prefix, station))
			testenv.Must(t, err)
			result, err := capture.Measure(file, 0)
			file.Close()
			testenv.Must(t, err)
			got := result.Totals().Airtime
			off := float64(got-want) / float64(want)
			t.Logf("%s, station %d: %v of %v, %+.2f%%", flags, station, got, want, 100*off)
			if !(math.Abs(off) <= 0.03) {
				t.Errorf("%s: station %d reads %v, and the PHY sent for %v", flags, station, got, want)
			}
		}
	}
}
