package config

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"

	"mcrd/internal/auth"
	"mcrd/internal/settings"
	"mcrd/internal/tomlfile"
	"mcrd/pkg/aodv"
)

const maxFileSize = 1 << 20

// ErrNoInterface means that neither the file nor the flags name an interface.
var ErrNoInterface = errors.New("no interface given; name one with --interface, or in the file that --config names")

// Config is everything that the daemon is told.
type Config struct {
	Interfaces []Interface
	// Prefixes are the ranges to look for in the mesh. If empty, the interfaces' addresses give them.
	Prefixes []netip.Prefix
	// Announced are the networks behind this node, and Refused those to which it takes no route.
	Announced, Refused []netip.Prefix
	Protocol           string
	Core               aodv.Config // the protocol's preset, with the user's settings applied
	LoadSource         string
	Socket             string
	StateDir           string
	LogLevel           slog.Level
	Metrics            netip.AddrPort // zero if they are off
	Keys               []auth.Key     // empty if messages are taken on trust
}

// An Interface is a mesh interface and its monitor: "auto", "none" or a name.
type Interface struct{ Name, Monitor string }

// Flags is the command line.
type Flags struct {
	File string
	// Values holds the flags that were given, under their [Option] keys.
	Values map[string][]string
	// Set holds protocol settings as key=value.
	Set []string
}

// A FlagError is a fault in the command line, as opposed to one in the file.
type FlagError struct {
	Flag string
	Err  error
}

func (e *FlagError) Error() string { return fmt.Sprintf("--%s: %v", e.Flag, e.Err) }
func (e *FlagError) Unwrap() error { return e.Err }

// document is the file's shape.
type document struct {
	Interface  any            `toml:"interface"` // these take a list or a single value
	Prefix     any            `toml:"prefix"`
	Monitor    any            `toml:"monitor"`
	Announce   any            `toml:"announce"`
	Refuse     any            `toml:"refuse"`
	Protocol   string         `toml:"protocol"`
	LoadSource string         `toml:"load_source"`
	LoadWindow string         `toml:"load_window"`
	Socket     string         `toml:"socket"`
	StateDir   string         `toml:"state_dir"`
	KeyFile    string         `toml:"key_file"`
	LogLevel   string         `toml:"log_level"`
	Metrics    string         `toml:"metrics"`
	Settings   map[string]any `toml:"settings"`
}

// Advise implements [tomlfile.Adviser].
func (*document) Advise(key string) string {
	if slices.ContainsFunc(settings.List(aodv.Config{}), func(s settings.Setting) bool { return s.Key == key }) {
		return "it is a protocol setting, so move it below a [settings] line"
	}
	return ""
}

// Load applies the defaults, then the file if there is one, then the flags.
func Load(flags Flags) (Config, error) {
	var doc document
	file := new(tomlfile.File)
	if flags.File != "" {
		var err error
		if file, err = tomlfile.Load(flags.File, maxFileSize, &doc); err != nil {
			return Config{}, err
		}
	}
	var c Config
	for _, option := range Options() {
		if err := option.resolve(&c, file, &doc, flags); err != nil {
			return Config{}, err
		}
	}
	if err := c.applySettings(file, doc.Settings, flags.Set); err != nil {
		return Config{}, err
	}
	return c, nil
}

func (c *Config) applySettings(file *tomlfile.File, table map[string]any, assignments []string) error {
	// A line added at the end of the file falls into the table.
	for _, o := range Options() {
		if key := "settings." + o.Key; file.Has(key) {
			return file.Errorf(key, "%s is not a protocol setting; move it above [settings]", o.Key)
		}
	}
	if err := settings.SetTable(&c.Core, file, "settings", table); err != nil {
		return err
	}
	_, fileErr := settings.Validate(c.Core)
	for _, assignment := range assignments {
		if err := c.set(assignment); err != nil {
			return &FlagError{"set", err}
		}
	}
	switch key, err := settings.Validate(c.Core); {
	case err == nil:
		return nil
	case fileErr != nil && fileErr.Error() == err.Error():
		return file.Errorf("settings."+key, "%w", err)
	default:
		return &FlagError{"set", err}
	}
}

// set applies one --set.
func (c *Config) set(assignment string) error {
	s, err := settings.Parse(assignment)
	if err != nil {
		return err
	}
	for _, o := range Options() {
		if s.Key == o.Key || s.Key == o.Flag() {
			return fmt.Errorf("%s is not a protocol setting; use --%s", s.Key, o.Flag())
		}
	}
	return settings.Set(&c.Core, s.Key, s.Value)
}
