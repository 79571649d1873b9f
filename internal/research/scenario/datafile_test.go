package scenario

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"mcrd/internal/research/medium/motion"
	"mcrd/internal/research/world"
)

const (
	movesScenario = "[nodes]\nmovement = 'm'"
	flowsScenario = pair + "[traffic]\nfile = 'f'"
	placed        = "$node_(0) set X_ 0.0\n$node_(0) set Y_ 10.0\n"
)

func TestSetdestOutput(t *testing.T) {
	tracks := mustLoad(t, movesScenario, "m", `#
# nodes: 2, pause: 0.00, max speed: 20.00, max x: 100.00, max y: 100.00
#
set god_ [God instance]
`+placed+`$node_(0) set Z_ 0.000000000000
$node_(1) set X_ 5 ;# typed
$node_(1) set Y_ 6
$god_ set-dist 0 1 16777215
$ns_ at 6.0 "$node_(0) setdest 40.0 100.0 0.000000000000"
$ns_ at 2.0 "$node_(0) setdest 100.0 10.0 10.0"
$ns_ at 2.5 "$god_ set-dist 0 1 1"
$ns_ at 3 "$node_(1) set X_ 70"
# Destination Unreachables: 0
`).World(1).Tracks
	got := []motion.Point{tracks[0].At(2 * time.Second), tracks[0].At(3 * time.Second), tracks[0].At(time.Minute), tracks[1].At(time.Second), tracks[1].At(4 * time.Second)}
	want := []motion.Point{{Y: 10}, {X: 10, Y: 10}, {X: 40, Y: 10}, {X: 5, Y: 6}, {X: 70, Y: 6}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestAWrongMovementFile(t *testing.T) {
	for text, want := range map[string]string{
		"":                                                  "m: places no node",
		"\n$node_(0) set X_ 1":                              "m:2: node 0 has no starting position",
		placed + "$node_(2) set X_ 1":                       "m:3: there is a node 2 but no node 1",
		placed + "$node_(99999999999) set X_ 1":             "m:3: the node is 99999999999; it must be from 0 to 4999",
		placed + "$node_(0) set X_ NaN":                     "m:3: X_ is NaN",
		placed + "$node_(0) set X_ 1,5":                     "m:3: X_ is \"1,5\"; write numbers with a decimal point",
		placed + `$ns_ at -1 "$node_(0) setdest 1 1 1"`:     "m:3: the time is -1",
		placed + `$ns_ at 1 "$node_(0) setdest 1 1 1e999"`:  "m:3: the speed is 1e999",
		placed + `$ns_ at 1 "$node_(0) setdest 1 1"`:        "m:3: cannot read",
		placed + `$ns_ at 1 "$node_(0) setdest 100 100 1.2`: "m:3: cannot read",
	} {
		_, err := loadFiles(t, movesScenario, "m", text)
		wantError(t, text, err, want)
	}
}

func TestAMoveIsNotLostBesideACommandToGod(t *testing.T) {
	const text = placed + `$ns_ at 1 "$node_(0) setdest 5 5 1"; $god_ set-dist 0 1 1`
	_, err := loadFiles(t, movesScenario, "m", text)
	wantError(t, text, err, "m:3: cannot read")
}

func TestDataFilesHaveASizeLimit(t *testing.T) {
	for text, limit := range map[string]int64{movesScenario: 64 << 20, pair + "[traffic]\nfile = 'm'": 4 << 20} {
		dir := t.TempDir()
		path := filepath.Join(dir, "m")
		if err := errors.Join(os.WriteFile(path, nil, 0o600), os.Truncate(path, limit+1)); err != nil {
			t.Fatal(err)
		}
		_, err := Parse(filepath.Join(dir, "s.toml"), []byte(text))
		wantError(t, text, err, fmt.Sprintf("m: larger than the limit of %d bytes", limit))
	}
}

func TestFormsOfAFlowsFile(t *testing.T) {
	want := []world.Flow{{Kind: world.CBR, Dst: 1, Start: 1500 * time.Millisecond, Stop: time.Minute, Rate: 4, Size: 512}}
	for _, text := range []string{
		"# src dst\n0 1 1.5 295 4 512\n1 0 60 70 4 512 # after the end",
		"\uFEFF 0\t1\t1.5\t295\t4.0\t512 \r\n\r\n",
		"src,dst,start,stop,packets_per_s,payload_bytes\n0, 1, 1.5, 295, 4, 512\n,,,,,",
		`"0";"1";"1.5";"295";"4";"512"`,
		"sep=;\nDst;Src;Start;Stop;Payload Bytes;Packets per s\n1;0;1.5;295;512;4",
		"# dst src start stop payload_bytes packets_per_s\n1 0 1.5 295 512 4",
		"# dst, then src, would be another file\n0 1 1.5 295 4 512",
	} {
		if diff := cmp.Diff(want, mustLoad(t, flowsScenario, "f", text).World(1).Flows); diff != "" {
			t.Errorf("%q: %s", text, diff)
		}
	}
}

func TestAWrongFlowsFile(t *testing.T) {
	for text, want := range map[string]string{
		"# none":             "f: has no flows",
		"\n0 1 1 9 4":        "f:2: expected 6 columns",
		"\n0 2 1 9 4 512":    "f:2: there is no node 2",
		"0,1,#REF!,9,4,512":  "found 2 before the # that starts a comment",
		"src,dst,kind":       `f:1: unknown column "kind"`,
		"src dst start stop": "f:1: the header lacks the column packets_per_s",
		"src src":            "f:1: the column src is named twice",
		"0 0 1 9 4 512":      "f:1: src and dst are both",
		"0 0.5 1 9 4 512":    "f:1: dst is 0.5; it must be a whole number",
		"0 1 9 1 4 512":      "f:1: stop is 1, which is not after",
		"0 1 1,5 9 4 512":    "f:1: start is \"1,5\"; write numbers with a decimal point",
		"0 1 1 9 inf 512":    "f:1: packets_per_s is inf",
		"0 1 1 9 4 9000":     "f:1: payload_bytes is 9000; it must be from 1 to 2200",
		"0 1 100 200 4 512":  "before any flow",
	} {
		_, err := loadFiles(t, flowsScenario, "f", text)
		wantError(t, text, err, want)
	}
}

func TestTheDigestFollowsContentAndNotPlace(t *testing.T) {
	digest := func(flows string) [32]byte { return mustLoad(t, flowsScenario, "f", flows).Digest() }
	if one := digest("0 1 1 9 4 512"); one != digest("0 1 1 9 4 512") || one == digest("0 1 1 9 5 512") {
		t.Error("the digest does not follow the flows file")
	}
}
