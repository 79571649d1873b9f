package config

import (
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"mcrd/internal/config/settings"
)

const reference = "../../deploy/mcrd.toml"

func file(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "mcrd.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func load(t *testing.T, flags Flags) Config {
	t.Helper()
	c, err := Load(flags)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestTheReferenceShowsEveryKeyWithItsDefault(t *testing.T) {
	text, err := os.ReadFile(reference)
	if err != nil {
		t.Fatal(err)
	}
	uncommented := regexp.MustCompile(`(?m)^#(\w)`).ReplaceAllString(string(text), "$1")
	want := load(t, Flags{Values: map[string][]string{"interface": {"wlan0"}}})
	for name, path := range map[string]string{
		"as shipped":       reference,
		"uncommented":      file(t, uncommented),
		"saved by Notepad": file(t, "\uFEFF"+strings.ReplaceAll(uncommented, "\n", "\r\n")),
	} {
		if got := load(t, Flags{File: path}); !reflect.DeepEqual(got, want) {
			t.Errorf("%s:\n got %+v\nwant %+v", name, got, want)
		}
	}
	for _, o := range Options() {
		if !strings.Contains(uncommented, "\n"+o.Key+" = ") {
			t.Errorf("%s lacks %s", reference, o.Key)
		}
	}
	for _, s := range settings.List(want.Core) {
		if !strings.Contains(uncommented, "\n"+s.Key+" = ") {
			t.Errorf("%s lacks the setting %s = %s", reference, s.Key, s.Value)
		}
	}
}

func TestFlagsWinAndTheRestOfTheFileStays(t *testing.T) {
	c := load(t, Flags{
		File:   file(t, "interface = 'eth0'\nprefix = ' 10.9.0.7/24'\nprotocol = 'mcr'\n[settings]\ndetour = 2\necn_threshold = 9\n"),
		Values: map[string][]string{"interface": {"wlan0", "eth1"}, "monitor": {"mon0"}, "protocol": {"aodv"}},
		Set:    []string{"ecn_threshold=0.8"},
	})
	if want := []Interface{{"wlan0", "mon0"}, {"eth1", "auto"}}; !slices.Equal(c.Interfaces, want) {
		t.Errorf("interfaces: %v", c.Interfaces)
	}
	if !slices.Equal(c.Prefixes, []netip.Prefix{netip.MustParsePrefix("10.9.0.0/24")}) {
		t.Errorf("prefixes: %v", c.Prefixes)
	}
	if c.Protocol != "aodv" || c.Core.ECN || c.Core.Detour != 2 || c.Core.ECNThreshold != 0.8 {
		t.Errorf("protocol %s: %+v", c.Protocol, c.Core)
	}
}

func TestCommasSeparateInTheFileAsInFlags(t *testing.T) {
	c := load(t, Flags{File: file(t, "interface = 'wlan0, eth1'")})
	if want := []Interface{{"wlan0", "auto"}, {"eth1", "auto"}}; !slices.Equal(c.Interfaces, want) {
		t.Errorf("interfaces: %v", c.Interfaces)
	}
}

func TestUnquotedValuesAreExplained(t *testing.T) {
	for _, text := range []string{"interface = wlan0", "load_window = 2s", "prefix = 10.9.0.0/16", "monitor = none"} {
		if _, err := Load(Flags{File: file(t, text)}); err == nil || !strings.Contains(err.Error(), `need "quotes"`) {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestFaultsInTheFileNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"intreface = 'a'": `:2: unknown key "intreface" (did you mean "interface"?)`,
		"prefix = [\n'10.0.0.0/8',\n'10.9.0.0',\n]":   `:4: prefix: "10.9.0.0" is not a prefix`,
		"prefix = 'fe80::/64'":                        ":2: prefix: fe80::/64 holds no address",
		"ecn = false":                                 `:2: unknown key "ecn"; it is a protocol setting`,
		"monitor = 'wlan0'":                           ":2: monitor: wlan0 is a mesh interface",
		"monitor = 'None'\nload_source = 'nav'":       ":3: load_source: nav needs a monitor",
		"log_level = 'info+3'":                        `:2: log_level: unknown level`,
		"socket = '" + strings.Repeat("s", 200) + "'": ":2: socket: the path has 200 bytes",
		"protocol =\u00a0'mcr'":                       ":2: not valid TOML: U+00A0 is a special space",
		"protocol = “mcr”":                            ":2: not valid TOML: “ is a typographic quote",
		"prefix = 24":                                 ":2: prefix: must be text",
		"monitor = ['a', 'b']":                        ":2: monitor: give one monitor",
		"protocol = 'olsr'":                           `:2: protocol: unknown protocol "olsr"`,
		"socket = ''":                                 ":2: socket: must not be empty",
		"load_window = '1h'":                          ":2: load_window: 1h is not between",
		"[settings]\nmargn = 1":                       `:3: unknown setting "margn" (did you mean "margin"?)`,
		"[settings]\n\necn_threshold = 60":            ":4: ecn_threshold ",
		"[settings]\nsocket = '/s'":                   ":3: socket is not a protocol setting; move it above [settings]",
	} {
		_, err := Load(Flags{File: file(t, "interface = 'wlan0'\n"+text)})
		if err == nil || !strings.Contains(err.Error(), "mcrd.toml"+want) || errors.As(err, new(*FlagError)) {
			t.Errorf("%q:\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestFaultsInFlagsNameTheFlag(t *testing.T) {
	for want, flags := range map[string]Flags{
		"--interface: a is named twice":     {Values: map[string][]string{"interface": {"a", "a"}}},
		`--interface: "a b" cannot name`:    {Values: map[string][]string{"interface": {"a b"}}},
		`--interface: "all" cannot name`:    {Values: map[string][]string{"interface": {"all"}}},
		"--interface: mcrd0 is the device":  {Values: map[string][]string{"interface": {"mcrd0"}}},
		`--load-source: unknown source "x"`: {Values: map[string][]string{"interface": {"a"}, "load_source": {"x"}}},
		"--set: ecn_threshold ":             {Values: map[string][]string{"interface": {"a"}}, Set: []string{"ecn_threshold=60"}},
	} {
		if _, err := Load(flags); !errors.As(err, new(*FlagError)) || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if _, err := Load(Flags{}); !errors.Is(err, ErrNoInterface) {
		t.Errorf("with nothing given: %v", err)
	}
}

func TestLoadWindowIsThePresetsUnlessGiven(t *testing.T) {
	for text, want := range map[string]string{
		"":                        "2s",
		"protocol = 'hu-johnson'": "10s",
		"protocol = 'hu-johnson'\nload_window = '2s'": "2s",
	} {
		c, err := Load(Flags{File: file(t, "interface = 'wlan0'\n"+text)})
		if err != nil || c.Core.LoadWindow.String() != want {
			t.Errorf("%q: got %v and %v, want %s", text, c.Core.LoadWindow, err, want)
		}
	}
}
