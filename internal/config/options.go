package config

import (
	"errors"
	"strings"

	"mcrd/internal/control"
	"mcrd/internal/input/tomlfile"
	"mcrd/pkg/aodv"
)

// An Option is a key of the file and the flag of the same name.
type Option struct {
	Key string
	// Short is the flag's one-letter form, if it has one.
	Short string
	// Usage is the flag's help. The word in back quotes names its value.
	Usage   string
	Default string
	// List says that the option takes several values.
	List bool

	number bool // the file may give it without quotes
	table  bool // the file may give its NAME=VALUE entries as a table

	read  func(*document) any
	apply func(*Config, []string) error
}

// DefaultProtocol is what the daemon runs unless told otherwise.
const DefaultProtocol = "adaptive"

// Options returns every option. One may depend on those before it.
func Options() []Option {
	return []Option{{
		Key: "interface", Short: "i", List: true, Usage: "mesh interface `IF`, or a pattern such as 'wg*'; repeat for several",
		read: func(d *document) any { return d.Interface }, apply: (*Config).setInterfaces,
	}, {
		Key: "prefix", List: true, Usage: "range `CIDR` to look for in the mesh; repeat for several (default: the interface's subnet)",
		read: func(d *document) any { return d.Prefix }, apply: (*Config).setPrefixes,
	}, {
		Key: "announce", List: true, Usage: "network `CIDR` behind this node, such as a LAN or 0.0.0.0/0; repeat for several",
		read: func(d *document) any { return d.Announce }, apply: (*Config).setAnnounced,
	}, {
		Key: "refuse", List: true, Usage: "take no route to an announced network within `CIDR`, or with 'default' no default route; repeat for several",
		read: func(d *document) any { return d.Refuse }, apply: (*Config).setRefused,
	}, {
		Key: "monitor", List: true, Default: monitorAuto, Usage: "monitor interface `IF`, auto or none; one for each interface",
		read: func(d *document) any { return d.Monitor }, apply: (*Config).setMonitors,
	}, {
		Key: "backup", List: true, Usage: "use the mesh interface `IF` only when no other path is left; repeat for several",
		read: func(d *document) any { return d.Backup }, apply: (*Config).setBackups,
	}, {
		Key: "link_cost", List: true, table: true, Usage: "count a hop over an interface as N hops, given as `IF=N`; repeat for several",
		read: func(d *document) any { return d.LinkCost }, apply: (*Config).setLinkCosts,
	}, {
		Key: "uplink", List: true, Usage: "be a gateway while this host has a default route by `IF`; repeat for several",
		read: func(d *document) any { return d.Uplink }, apply: (*Config).setUplinks,
	}, {
		Key: "uplink_check", List: true, Usage: "also need answers to pings from `ADDR` beyond the uplink; of several, any one will do",
		read: func(d *document) any { return d.UplinkCheck }, apply: (*Config).setUplinkChecks,
	}, {
		Key: "gateway_preference", Default: "0", number: true, Usage: "sources go `N` hops further for this gateway, from 0 to 255",
		read: func(d *document) any { return d.Preference }, apply: single((*Config).setPreference),
	}, {
		Key: "route_table", Default: mainTable, number: true, Usage: "put routes in the kernel's table `N`",
		read: func(d *document) any { return d.RouteTable }, apply: single((*Config).setRouteTable),
	}, {
		Key: "route_metric", Default: autoMetric, number: true, Usage: "give routes the metric `N`; auto lets the host's own default route come first",
		read: func(d *document) any { return d.RouteMetric }, apply: single((*Config).setRouteMetric),
	}, {
		Key: "protocol", Default: DefaultProtocol, Usage: "protocol `NAME`: " + strings.Join(aodv.Presets(), ", "),
		read: func(d *document) any { return d.Protocol }, apply: single((*Config).setProtocol),
	}, {
		Key: "load_source", Default: "auto", Usage: "`SOURCE` of channel load: auto, nav, airtime or survey",
		read: func(d *document) any { return d.LoadSource }, apply: single((*Config).setLoadSource),
	}, {
		Key: "load_window", Usage: "`TIME` over which load is measured (default: the protocol's, 2s or 10s)",
		read: func(d *document) any { return d.LoadWindow }, apply: single((*Config).setLoadWindow),
	}, {
		Key: "socket", Default: control.DefaultSocket, Usage: "`PATH` of the control socket",
		read: func(d *document) any { return d.Socket }, apply: single((*Config).setSocket),
	}, {
		Key: "state_dir", Default: "/var/lib/mcrd", Usage: "`DIR` that keeps the sequence number across restarts",
		read: func(d *document) any { return d.StateDir }, apply: single((*Config).setStateDir),
	}, {
		Key: "metrics", Default: metricsOff, Usage: "serve Prometheus metrics at `ADDR`, such as 127.0.0.1:9654",
		read: func(d *document) any { return d.Metrics }, apply: single((*Config).setMetrics),
	}, {
		Key: "key_file", Default: noKeyFile, Usage: "authenticate messages with the keys in `FILE`, from 'mcrd keygen'",
		read: func(d *document) any { return d.KeyFile }, apply: single((*Config).setKeyFile),
	}, {
		Key: "log_level", Default: "info", Usage: "least `LEVEL` to log: debug, info, warn or error",
		read: func(d *document) any { return d.LogLevel }, apply: single((*Config).setLogLevel),
	}}
}

// Flag returns the name of the option's flag.
func (o Option) Flag() string { return strings.ReplaceAll(o.Key, "_", "-") }

// resolve applies the option's flag, or else its key, or else its default.
func (o Option) resolve(c *Config, file *tomlfile.File, doc *document, flags Flags) error {
	if values, ok := flags.Values[o.Key]; ok {
		err := o.apply(c, trimmed(values))
		if err != nil && !errors.As(err, new(fileError)) {
			return &FlagError{o.Flag(), err}
		}
		return err
	}
	if !file.Has(o.Key) {
		return o.apply(c, strings.Fields(o.Default))
	}
	entries := o.entries(o.read(doc))
	values, err := o.texts(entries)
	if err == nil {
		err = o.apply(c, trimmed(values))
	}
	if err != nil {
		key := o.Key
		if at, ok := errors.AsType[entryError](err); ok && at.index < len(entries) {
			key = entries[at.index].key
		}
		return file.Errorf(key, "%s: %w", o.Key, err)
	}
	return nil
}

// A fileError is a fault in the file that an option names, so it is not one of usage.
type fileError struct{ error }

// An entryError says which entry of a list is at fault, for a list that spans lines.
type entryError struct {
	error
	index int
}

func trimmed(values []string) []string {
	all := make([]string, len(values))
	for i, value := range values {
		all[i] = strings.TrimSpace(value)
	}
	return all
}

// single adapts the setter of an option that is not a list. Of a repeated flag the last counts.
// An option that has no default and is not given changes nothing.
func single(set func(*Config, string) error) func(*Config, []string) error {
	return func(c *Config, values []string) error {
		if len(values) == 0 {
			return nil
		}
		value := values[len(values)-1]
		if value == "" {
			return errors.New("must not be empty")
		}
		return set(c, value)
	}
}
