package config

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"testing"

	"mcrd/internal/config/settings"
	"mcrd/internal/control"
	"mcrd/internal/input/textfile/texttest"
)

// FuzzLoad checks that a file is refused at a place, or gives a configuration that the daemon can start with.
func FuzzLoad(f *testing.F) {
	shipped, err := os.ReadFile(reference)
	if err != nil {
		f.Fatal(err)
	}
	for _, line := range regexp.MustCompile(`(?m)^#(\w+ = [^#\n]*)`).FindAllSubmatch(shipped, -1) {
		f.Add(append([]byte("interface = 'a'\n[settings]\n"), line[1]...))
	}
	for _, text := range []string{
		"interface = ['wlan0', 'eth1']\nmonitor = ['mon0', 'none']\nload_source = 'nav'\nload_window = '1.5 s'\nlog_level = 'warn'",
		"interface = 'a, b'\nprefix = [\n'10.9.0.7/24', # lab\n'fd00::/64']\nannounce = '0.0.0.0/0'\nrefuse = []",
		"\"interface\" = \"\\u0061\"\nprotocol = '''mcr'''\nsettings = {margin = 1e-1, max_held = 0x10, ecn = true}",
		"interface = 'a'\nmetrics = '[::1]:9654'\nsocket = '@s'\nstate_dir = 'd'\nkey_file = 'k'\nsettings.jitter = 1979-05-27",
		"interface = 'w[a-g]*'\nbackup = 'tun?'\nuplink = 'e'\nuplink_check = '192.0.2.1'\nroute_table = 7\nroute_metric = '9'\n[link_cost]\nwg0.1 = 2",
		"[[interface]]\nname = “a”",
	} {
		f.Add([]byte(text))
	}
	path := filepath.Join(f.TempDir(), "mcrd.toml")
	// The flag wins, so the one key that makes Load open another file never does.
	flags := Flags{File: path, Values: map[string][]string{"key_file": {noKeyFile}}}
	f.Fuzz(func(t *testing.T, raw []byte) {
		c, err := texttest.Read(t, raw, func(raw []byte) (Config, error) {
			_ = os.Remove(path) // ext4 waits for the disk when a file is overwritten
			if err := os.WriteFile(path, raw, 0o600); err != nil {
				t.Fatal(err)
			}
			return Load(flags)
		})
		switch {
		case err == nil:
			checkUsable(t, c)
		case !errors.Is(err, ErrNoInterface):
			texttest.Refusal(t, err, path, raw)
		}
	})
}

func checkUsable(t *testing.T, c Config) {
	if err := errors.Join(c.Core.Validate(), control.CheckPath(c.Socket)); err != nil {
		t.Error(err)
	}
	if len(c.Interfaces) == 0 || len(c.Interfaces) > maxInterfaces || c.Socket == "" || c.StateDir == "" ||
		c.Core.LoadWindow < minWindow || c.Core.LoadWindow > maxWindow || c.Metrics.IsValid() && c.Metrics.Port() == 0 {
		t.Errorf("accepted %+v", c)
	}
	for _, i := range c.Interfaces {
		if err := errors.Join(checkPattern(i.Name), checkName(i.Monitor)); err != nil {
			t.Error(err)
		}
	}
	for _, p := range slices.Concat(c.Prefixes, c.Announced, c.Refused) {
		if !p.IsValid() || p != p.Masked() || p.Addr().Is4In6() {
			t.Errorf("accepted the prefix %v", p)
		}
	}
	// The settings as they are shown can be typed back in.
	again := c.Core
	for _, s := range settings.List(c.Core) {
		if err := settings.Set(&again, s.Key, s.Value); err != nil || !reflect.DeepEqual(again, c.Core) {
			t.Fatalf("%s = %s does not read back: %v", s.Key, s.Value, err)
		}
	}
}
