package config

import (
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"time"
	"unicode"

	"mcrd/internal/control"
	"mcrd/internal/keyfile"
	"mcrd/internal/tomlfile"
	"mcrd/pkg/aodv"
	"mcrd/pkg/kernelroute"
)

const (
	monitorAuto = "auto"
	monitorNone = "none"
	noKeyFile   = "none"

	maxInterfaces = 32
	maxPrefixes   = 256
	maxNameLength = 15 // IFNAMSIZ, less its NUL

	minWindow = 100 * time.Millisecond
	maxWindow = time.Minute
)

func (c *Config) setInterfaces(names []string) error {
	if len(names) == 0 {
		return ErrNoInterface
	}
	if len(names) > maxInterfaces {
		return fmt.Errorf("%d interfaces are more than the limit of %d", len(names), maxInterfaces)
	}
	for i, name := range names {
		if err := checkName(name); err != nil {
			return entryError{err, i}
		}
		if slices.Contains(names[:i], name) {
			return entryError{fmt.Errorf("%s is named twice", name), i}
		}
		c.Interfaces = append(c.Interfaces, Interface{Name: name})
	}
	return nil
}

// checkName refuses a name that no mesh interface or monitor can have.
func checkName(name string) error {
	forbidden := func(r rune) bool { return r == '/' || r == ':' || unicode.IsSpace(r) || unicode.IsControl(r) }
	if name == "" || name == "." || name == ".." || len(name) > maxNameLength || strings.ContainsFunc(name, forbidden) {
		return fmt.Errorf("%q cannot name an interface: a name has 1 to %d characters and no space, slash or colon", name, maxNameLength)
	}
	if name == "all" || name == "default" {
		return fmt.Errorf("%q cannot name an interface: Linux keeps it for its own settings", name)
	}
	if name == kernelroute.TrapName {
		return fmt.Errorf("%s is the device that mcrd makes for packets with no route; name another", name)
	}
	return nil
}

func (c *Config) setMonitors(names []string) error {
	for i, name := range names {
		if word := strings.ToLower(name); word == monitorAuto || word == monitorNone {
			names[i] = word
		} else if slices.ContainsFunc(c.Interfaces, func(mesh Interface) bool { return mesh.Name == name }) {
			return entryError{fmt.Errorf("%s is a mesh interface; name a monitor on its radio, or use auto", name), i}
		}
	}
	if len(names) == 1 && (names[0] == monitorAuto || names[0] == monitorNone) {
		names = slices.Repeat(names, len(c.Interfaces))
	}
	// One monitor among several interfaces is the common case of a radio and a cable.
	if len(names) == 1 {
		names = append(names, slices.Repeat([]string{monitorAuto}, len(c.Interfaces)-1)...)
	}
	if len(names) != len(c.Interfaces) {
		return fmt.Errorf("give one monitor, or one for each interface in their order; there are %d for %d", len(names), len(c.Interfaces))
	}
	for i, name := range names {
		if err := checkName(name); err != nil {
			return entryError{err, i}
		}
		c.Interfaces[i].Monitor = name
	}
	return nil
}

// parsePrefix also takes an address with its length, as copied from `ip addr`.
func parsePrefix(text string) (netip.Prefix, error) {
	prefix, err := netip.ParsePrefix(text)
	prefix = prefix.Masked()
	switch addr := prefix.Addr(); {
	case err != nil:
		return prefix, fmt.Errorf("%q is not a prefix such as 10.9.0.0/24", text)
	case addr.Is4In6():
		return prefix, fmt.Errorf("%s is IPv4 in IPv6's notation; write it as in 10.9.0.0/24", text)
	case addr.IsLoopback(), addr.IsMulticast(), addr.Is6() && addr.IsLinkLocalUnicast():
		return prefix, fmt.Errorf("%s holds no address that a node of a mesh can have", text)
	}
	return prefix, nil
}

func (c *Config) setProtocol(name string) (err error) {
	c.Protocol = strings.ToLower(name)
	c.Core, err = aodv.Preset(c.Protocol)
	return err
}

func (c *Config) setLoadSource(name string) error {
	c.LoadSource = strings.ToLower(name)
	if sources := []string{"auto", "nav", "airtime", "survey"}; !slices.Contains(sources, c.LoadSource) {
		return fmt.Errorf("unknown source %q; choose from %s", name, strings.Join(sources, ", "))
	}
	monitored := slices.ContainsFunc(c.Interfaces, func(i Interface) bool { return i.Monitor != monitorNone })
	if !monitored && (c.LoadSource == "nav" || c.LoadSource == "airtime") {
		return fmt.Errorf("%s needs a monitor, and monitor is none", c.LoadSource)
	}
	return nil
}

func (c *Config) setLoadWindow(text string) error {
	var window tomlfile.Duration
	if err := window.UnmarshalText([]byte(text)); err != nil {
		return err
	}
	if c.Core.LoadWindow = window.Duration; window.Duration < minWindow || window.Duration > maxWindow {
		return fmt.Errorf("%s is not between %v and %v", text, minWindow, maxWindow)
	}
	return nil
}

func (c *Config) setSocket(path string) error {
	c.Socket = path
	return control.CheckPath(path)
}

func (c *Config) setStateDir(path string) error {
	c.StateDir = path
	return nil
}

func (c *Config) setKeyFile(path string) (err error) {
	if strings.EqualFold(path, noKeyFile) {
		return nil
	}
	if c.Keys, err = keyfile.Read(path); err != nil {
		return fileError{err}
	}
	return nil
}

func (c *Config) setLogLevel(name string) error {
	switch strings.ToLower(name) {
	case "debug":
		c.LogLevel = slog.LevelDebug
	case "info":
		c.LogLevel = slog.LevelInfo
	case "warn", "warning":
		c.LogLevel = slog.LevelWarn
	case "error":
		c.LogLevel = slog.LevelError
	default:
		return fmt.Errorf("unknown level %q; choose from debug, info, warn, error", name)
	}
	return nil
}
