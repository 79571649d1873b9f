package config

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"

	"mcrd/internal/auth"
	"mcrd/internal/config/settings"
	"mcrd/internal/input/tomlfile"
	"mcrd/internal/linkstate"
	"mcrd/pkg/aodv"
)

const maxFileSize = 1 << 20

// ErrNoInterface means that neither the file nor the flags name an interface.
var ErrNoInterface = errors.New("no interface given; name one with --interface, or in the file that --config names")

// Config is everything that the daemon is told.
type Config struct {
	// Interfaces includes the backups.
	Interfaces []Interface
	// LinkCosts and Backups are what [Config.Price] goes by. Each entry is a name or a pattern.
	LinkCosts []LinkCost
	Backups   []string
	// Prefixes are the ranges to look for in the mesh. If empty, the interfaces' addresses give them.
	Prefixes []netip.Prefix
	// Announced are the networks behind this node, and Refused those to which it takes no route.
	Announced, Refused []netip.Prefix
	// RefuseDefault refuses the default route, and no other network.
	RefuseDefault bool
	// Uplinks are the interfaces whose default routes the node offers to the mesh while they work.
	Uplinks []string
	// UplinkChecks are hosts beyond the uplinks. Of those in a family, one must answer.
	UplinkChecks []netip.Addr
	// Preference is how many hops further a source goes for this gateway than for one of 0.
	Preference  uint8
	RouteTable  uint32 // zero for the main table
	RouteMetric uint32 // zero if not given

	Protocol   string
	Core       aodv.Config // the protocol's preset, with the user's settings applied
	LoadSource linkstate.Source
	Socket     string
	StateDir   string
	LogLevel   slog.Level
	Metrics    netip.AddrPort // zero if they are off
	Keys       []auth.Key     // empty if messages are taken on trust
}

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
	Interface   any            `toml:"interface"` // these take a list or a single value
	Prefix      any            `toml:"prefix"`
	Monitor     any            `toml:"monitor"`
	Announce    any            `toml:"announce"`
	Refuse      any            `toml:"refuse"`
	Backup      any            `toml:"backup"`
	Uplink      any            `toml:"uplink"`
	UplinkCheck any            `toml:"uplink_check"`
	LinkCost    any            `toml:"link_cost"`          // or a table
	Preference  any            `toml:"gateway_preference"` // these take a number, with or without quotes
	RouteTable  any            `toml:"route_table"`
	RouteMetric any            `toml:"route_metric"`
	Protocol    string         `toml:"protocol"`
	LoadSource  string         `toml:"load_source"`
	LoadWindow  string         `toml:"load_window"`
	Socket      string         `toml:"socket"`
	StateDir    string         `toml:"state_dir"`
	KeyFile     string         `toml:"key_file"`
	LogLevel    string         `toml:"log_level"`
	Metrics     string         `toml:"metrics"`
	Settings    map[string]any `toml:"settings"`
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
	if err := checkPlaces(file); err != nil {
		return Config{}, err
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

// checkPlaces finds an option that was added below a table's header, and so fell into the table.
func checkPlaces(file *tomlfile.File) error {
	for _, o := range Options() {
		if key := "settings." + o.Key; file.Has(key) {
			return file.Errorf(key, "%s is not a protocol setting; move it above [settings]", o.Key)
		}
		if key := "link_cost." + o.Key; file.Has(key) {
			return file.Errorf(key, `%s is an option; move it above [link_cost], or price an interface of that name with link_cost = ["%[1]s=N"]`, o.Key)
		}
	}
	return nil
}

func (c *Config) applySettings(file *tomlfile.File, table map[string]any, assignments []string) error {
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
