package config

import (
	"fmt"
	"net/netip"
	"slices"
)

func (c *Config) setPrefixes(values []string) (err error) {
	c.Prefixes, err = parseNetworks(values)
	return err
}

func (c *Config) setAnnounced(values []string) (err error) {
	c.Announced, err = parseNetworks(values)
	return err
}

func (c *Config) setRefused(values []string) (err error) {
	c.Refused, err = parseNetworks(values)
	return err
}

func parseNetworks(values []string) (networks []netip.Prefix, err error) {
	if len(values) > maxPrefixes {
		return nil, fmt.Errorf("%d prefixes are more than the limit of %d", len(values), maxPrefixes)
	}
	for i, value := range values {
		prefix, err := parsePrefix(value)
		if err != nil {
			return nil, entryError{err, i}
		}
		if !slices.Contains(networks, prefix) {
			networks = append(networks, prefix)
		}
	}
	return networks, nil
}
