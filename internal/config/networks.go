package config

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"mcrd/internal/input/suggest"
)

// defaultRoute is the word for the route to 0.0.0.0/0 or ::/0 itself, without the networks within.
const defaultRoute = "default"

func (c *Config) setPrefixes(values []string) error {
	return eachNetwork(values, func(value string) error { return addNetwork(&c.Prefixes, value) })
}

func (c *Config) setAnnounced(values []string) error {
	return eachNetwork(values, func(value string) error { return addNetwork(&c.Announced, value) })
}

func (c *Config) setRefused(values []string) error {
	return eachNetwork(values, func(value string) error {
		if strings.EqualFold(value, defaultRoute) {
			c.RefuseDefault = true
			return nil
		}
		if err := addNetwork(&c.Refused, value); err != nil {
			return fmt.Errorf("%w%s", err, suggest.Hint(value, []string{defaultRoute}))
		}
		return nil
	})
}

func eachNetwork(values []string, take func(string) error) error {
	if len(values) > maxPrefixes {
		return fmt.Errorf("%d prefixes are more than the limit of %d", len(values), maxPrefixes)
	}
	for i, value := range values {
		if err := take(value); err != nil {
			return entryError{err, i}
		}
	}
	return nil
}

func addNetwork(networks *[]netip.Prefix, value string) error {
	prefix, err := parsePrefix(value)
	if err == nil && !slices.Contains(*networks, prefix) {
		*networks = append(*networks, prefix)
	}
	return err
}
