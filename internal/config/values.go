package config

import (
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"mcrd/internal/auth/keyfile"
	"mcrd/internal/control"
	"mcrd/internal/input/tomlfile"
	"mcrd/internal/linkstate"
	"mcrd/pkg/aodv"
)

const (
	noKeyFile = "none"

	maxPrefixes = 256

	minWindow = 100 * time.Millisecond
	maxWindow = time.Minute
)

// parseNumber reads a whole number within limits.
func parseNumber(text string, least, most uint32) (uint32, error) {
	n, err := strconv.ParseUint(text, 10, 32)
	if err != nil || uint32(n) < least || uint32(n) > most {
		return 0, fmt.Errorf("%.40q is not a whole number from %d to %d", text, least, most)
	}
	return uint32(n), nil
}

// parsePrefix also takes an address with its length, as copied from `ip addr`.
func parsePrefix(text string) (netip.Prefix, error) {
	prefix, err := netip.ParsePrefix(text)
	prefix = prefix.Masked()
	switch addr := prefix.Addr(); {
	case strings.EqualFold(text, defaultRoute):
		return prefix, fmt.Errorf("%q is not a prefix; write 0.0.0.0/0 for IPv4 and ::/0 for IPv6", text)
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
	c.LoadSource = linkstate.Source(strings.ToLower(name))
	if !slices.Contains(linkstate.Sources(), c.LoadSource) {
		return fmt.Errorf("unknown source %q; choose from auto, nav, airtime, survey", name)
	}
	if !c.monitored() && (c.LoadSource == linkstate.FromNAV || c.LoadSource == linkstate.FromAirtime) {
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
	level, ok := map[string]slog.Level{
		"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "warning": slog.LevelWarn, "error": slog.LevelError,
	}[strings.ToLower(name)]
	if !ok {
		return fmt.Errorf("unknown level %q; choose from debug, info, warn, error", name)
	}
	c.LogLevel = level
	return nil
}
