package config

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
)

// maxUplinkChecks bounds the echo requests that leave by each uplink in a second.
const maxUplinkChecks = 8

func (c *Config) setUplinks(names []string) error {
	c.Uplinks = append(c.Uplinks, names...)
	return checkEach(names, func(name string) error {
		if err := checkName(name); err != nil {
			return err
		}
		return c.checkOutsideMesh(name, "name the interface that has this host's own default route")
	})
}

func (c *Config) setUplinkChecks(values []string) error {
	switch {
	case len(values) > 0 && len(c.Uplinks) == 0:
		return errors.New("there is no uplink to check; name its interface with --uplink or the key uplink")
	case len(values) > maxUplinkChecks:
		return fmt.Errorf("%d addresses are more than the limit of %d", len(values), maxUplinkChecks)
	}
	for i, value := range values {
		// Names are not looked up: the uplink may be the only way to a resolver.
		addr, err := netip.ParseAddr(value)
		switch addr = addr.Unmap(); {
		case err != nil:
			return entryError{fmt.Errorf("%q is not an IP address such as 192.0.2.1 or 2001:db8::1", value), i}
		case !addr.IsGlobalUnicast() || addr.Zone() != "":
			return entryError{fmt.Errorf("%q is not the address of a host beyond the uplink", value), i}
		case !slices.Contains(c.UplinkChecks, addr):
			c.UplinkChecks = append(c.UplinkChecks, addr)
		}
	}
	return nil
}

func (c *Config) setPreference(text string) error {
	n, err := parseNumber(text, 0, math.MaxUint8)
	c.Preference = uint8(n)
	return err
}
