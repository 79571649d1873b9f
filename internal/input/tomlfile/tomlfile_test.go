package tomlfile

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

type document struct {
	Interface string       `toml:"interface"`
	Wait      Duration     `toml:"wait"`
	Points    [][2]float64 `toml:"points"`
	Radio     struct {
		Queue uint8 `toml:"queue"`
	} `toml:"radio"`
	Flows []struct {
		Source int `toml:"source"`
	} `toml:"flow"`
}

func TestErrorsNameLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"\nintreface = 'a'":                  `f:2: unknown key "intreface" (did you mean "interface"?)`,
		"Interface = 'a'":                    `f:1: unknown key "Interface" (did you mean "interface"?)`,
		"[radio]\nwait = '1s'":               `f:2: unknown key "wait"; the keys here are queue`,
		"radio = {qeue = 1}":                 `f:1: unknown key "qeue" (did you mean "queue"?)`,
		"[[flow]]\n[[flow]]\nsource = 1.5":   "f:3: flow.source must be a whole number, not 1.5",
		"radio.queue = 300":                  "f:1: radio.queue must be a whole number from 0 to 255, not 300",
		"points = [\n[0, 1],\n[1, 2, 3],\n]": "f:3: an entry of points must be a list of 2, not a list of 3",
		"wait = 3":                           `f:1: wait: "3" is not a time with a unit`,
		"wait = []":                          "f:1: wait must be a single value, not a list of 0",
		"interface = 1\nwait = 3":            "f:1: interface must be text in quotes, not 1",
		"\n\ninterface = wlan0":              "f:3: not valid TOML",
		"interface = 'a'\ninterface = 'b'":   "f:2: not valid TOML",
	} {
		if _, err := Decode("f", []byte(text), new(document)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q:\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestShapesThatWouldTakeMinutesAreRefused(t *testing.T) {
	var keys strings.Builder
	for i := range 2 * maxKeys {
		fmt.Fprintf(&keys, "k%d = 1\n", i)
	}
	const tooLong = "is too long or too deeply nested; the limit is 100 bytes"
	for name, c := range map[string]struct{ text, place, cause string }{
		"dotted key":         {"\n" + strings.Repeat("a.", 1000) + "a = 1", "f:2: ", tooLong},
		"nested lists":       {"\na = " + strings.Repeat("[", 1000) + strings.Repeat("]", 1000), "f:2: ", tooLong},
		"long key of a list": {strings.Repeat("a", 1000) + " = [1, 2]", "f:1: ", tooLong},
		"many keys":          {keys.String(), "f:1001: ", "more than the limit of 1000 different keys"},
	} {
		_, err := Decode("f", []byte(c.text), new(document))
		if err == nil || !strings.HasPrefix(err.Error(), c.place) || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	if _, err := Decode("f", []byte(strings.Repeat("[[flow]]\nsource = 1\n", 2*maxKeys)), new(document)); err != nil {
		t.Errorf("a key that each element repeats: %v", err)
	}
}

func TestValuesAndLines(t *testing.T) {
	doc := document{Interface: "kept"}
	f, err := Decode("f", []byte("wait = '1.5 s'\npoints = [[0, 2.5]]\n[radio]\n[[flow]]\nsource = 1\n[[flow]]\nsource = 2\n"), &doc)
	if err != nil {
		t.Fatal(err)
	}
	if doc.Interface != "kept" || doc.Wait.Duration != 1500*time.Millisecond || doc.Points[0][1] != 2.5 || doc.Flows[1].Source != 2 {
		t.Errorf("decoded %+v", doc)
	}
	for key, want := range map[string]int{"wait": 1, "radio.queue": 3, "flow.1": 6, "flow.1.source": 7, "interface": 0} {
		if got := f.Line(key); got != want {
			t.Errorf("Line(%q) = %d, want %d", key, got, want)
		}
	}
}
