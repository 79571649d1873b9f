package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"mcrd/test/testenv"
)

func runNav(ctx context.Context, stdin io.Reader, args ...string) (code int, stdout, stderr string) {
	var out, errs strings.Builder
	code = execute(ctx, append([]string{"nav"}, args...), stdin, &out, &errs)
	return code, out.String(), errs.String()
}

type navTotals struct {
	Frames, RTS, CTS, Damaged int
	NAV                       float64 `json:"nav_us"`
	Airtime                   float64 `json:"airtime_us"`
}

// eachCapture measures the capture of each row of a table, and hands check the rest of that row.
func eachCapture(t *testing.T, path string, check func(t *testing.T, got navTotals, row string)) {
	table, err := os.ReadFile(path)
	rows := strings.Split(strings.TrimSpace(string(table)), "\n")[1:]
	if err != nil || len(rows) == 0 {
		t.Fatalf("%d rows: %v", len(rows), err)
	}
	for _, row := range rows {
		name, rest, _ := strings.Cut(row, "\t")
		t.Run(name, func(t *testing.T) {
			var got navTotals
			code, out, errs := runNav(t.Context(), nil, filepath.Join(filepath.Dir(path), name), "--json")
			if err := json.Unmarshal([]byte(out), &got); code != 0 || err != nil {
				t.Fatalf("exit %d, %v: %s", code, err, errs)
			}
			check(t, got, rest)
		})
	}
}

func TestNavGivesTheKnownAnswers(t *testing.T) {
	eachCapture(t, testenv.Data(t, "captures", "expected.tsv"), func(t *testing.T, got navTotals, row string) {
		var want navTotals
		_, err := fmt.Sscan(row, &want.Frames, &want.RTS, &want.CTS, &want.NAV, &want.Airtime, &want.Damaged)
		if testenv.Must(t, err); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	})

	// The answers for real captures are worked out from tshark's decoding.
	for _, table := range testenv.OutsideCaptures(t, "expected.tsv") {
		eachCapture(t, table, func(t *testing.T, got navTotals, row string) {
			var want navTotals
			var micros string
			_, err := fmt.Sscan(row, &want.Frames, &want.RTS, &want.CTS, &micros)
			if testenv.Must(t, err); got.Frames != want.Frames || got.RTS != want.RTS || got.CTS != want.CTS || got.Airtime < got.NAV {
				t.Errorf("got %+v, want %+v", got, want)
			}
			if micros == "-" { // several radios, whose clocks that method cannot tell apart
				return
			}
			if want.NAV, err = strconv.ParseFloat(micros, 64); err != nil || math.Abs(got.NAV-want.NAV) > 0.03*want.NAV {
				t.Errorf("NAV %v µs, want %s", got.NAV, micros)
			}
		})
	}
}

// ctsCapture is a pcap file with a 5 ms reservation every 10 ms for 200 ms, and every 20 ms for 200 more.
func ctsCapture(link uint32) []byte {
	file, _ := binary.Append(nil, binary.LittleEndian, []uint32{0xa1b2c3d4, 0x40002, 0, 0, 65535, link})
	for at := uint32(0); at < 400_000; at += 10_000 * (1 + at/200_000) {
		file, _ = binary.Append(file, binary.LittleEndian, []uint32{0, at, 10, 10})
		file = append(file, "\xc4\x00\x88\x13\x02\x00\x00\x00\x00\x01"...)
	}
	return file
}

// hoppingCapture visits 2437 MHz and 2412 MHz twice each, for 100 ms. The first is 50% busy and the second 10%.
func hoppingCapture() []byte {
	file := ctsCapture(127)[:24]
	for at := uint32(0); at < 400_000; at += 10_000 {
		mhz, reserved := uint32(2437), uint32(5000)
		if at/100_000%2 == 1 {
			mhz, reserved = 2412, 1000
		}
		file, _ = binary.Append(file, binary.LittleEndian, []uint32{0, at, 24, 24, 12 << 16, 1 << 3, mhz, reserved<<16 | 0xc4, 2, 1})
	}
	return file
}

func TestNavOutput(t *testing.T) {
	good := ctsCapture(105)
	for _, c := range []struct {
		args           string
		stdin          []byte
		code           int
		stdout, stderr string
	}{
		{"-", good, 0, "  80% ┤\n      │\n      │\n      │" + strings.Repeat("█", 34) + "\n  40% ┤", ""},
		{"-", good, 0, "NAV      mean  39.0%  peak  50.0%  total 150ms", ""},
		{"- --csv --interval 200ms", good, 0, "radio,time_s,nav,airtime\n0,0.000,0.5000,0.5000\n0,0.200,0.2703,0.2703\n", ""},
		{"- --json", good, 0, `{"frames":30,"rts":0,"cts":30,"nav_us":150000,"airtime_us":150000,`, ""},
		{"- --json", good, 0, `"interval_s":0.1,"series":[{"time_s":0,"nav":0.5,"airtime":0.5},`, ""},
		{"- --json", good, 0, `"skipped":0,"channels":[],`, ""},
		{"- --json", hoppingCapture(), 0, `"skipped":0,"channels":[{"mhz":2412,"busy":0.1,"listened_s":0.2},{"mhz":2437,"busy":0.5,`, ""},
		{"-", hoppingCapture(), 0, "  2412 MHz   10.0% busy in 200ms\n  2437 MHz   50.0% busy in 200ms\n", ""},
		{"-", good[:24], 0, "no frames", ""},
		{"- --json", good[:24], 0, `"radios":[]`, ""},
		{"- --json", good[:len(good)-1], 0, `"frames":29`, "warning: standard input: packet 30: the capture is cut short"},
		{"- --json", append(ctsCapture(105), "this is no record"...), 1, `"frames":30`, "packet 31: the capture is corrupt"},
		{"- --json", ctsCapture(127), 0, `"damaged":30`, "a header is short or malformed: 30"},
		{"-", good[:10], 1, "", "cut short in its header"},
		{"-", ctsCapture(1), 1, "", "the link type is Ethernet (1); capture on an interface in monitor mode"},
		{"nav_test.go", nil, 1, "", "nav_test.go: not a pcap or pcapng capture"},
		{"missing.pcap", nil, 1, "", "missing.pcap: no such file"},
		{"lo", nil, 1, "", "mcrd nav --monitor lo"},
		{"", nil, 2, "", "give a capture file"},
		{"a b", nil, 2, "", "mergecap"},
		{"a --monitor mon0", nil, 2, "", "not both"},
		{"a --json --csv", nil, 2, "", "not both"},
		{"a --window 1s", nil, 2, "", "use --interval"},
		{"a --interval -1s", nil, 2, "", "at least 1ms"},
	} {
		code, out, errs := runNav(t.Context(), bytes.NewReader(c.stdin), strings.Fields(c.args)...)
		has := func(got, want string) bool { return strings.Contains(got, want) && (got == "") == (want == "") }
		if code != c.code || !has(out, c.stdout) || !has(errs, c.stderr) {
			t.Errorf("nav %s: exit %d\n%s%s\nwant exit %d\n%s\n%s", c.args, code, out, errs, c.code, c.stdout, c.stderr)
		}
	}
}

func TestNavReportsOnAStreamThatIsInterrupted(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	r, w := io.Pipe()
	defer w.Close()
	go func() {
		file := ctsCapture(105)
		_, _ = w.Write(file[:len(file)-1])
		_, _ = w.Write(file[len(file)-1:]) // taken only once the rest has been passed on
		interrupt()
	}()
	code, out, errs := runNav(ctx, r, "-", "--json")
	var got navTotals
	if err := json.Unmarshal([]byte(out), &got); code != 0 || err != nil || got.Frames < 29 {
		t.Errorf("exit %d: %s%s", code, out, errs)
	}
}
