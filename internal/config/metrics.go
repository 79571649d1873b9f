package config

import (
	"fmt"
	"net/netip"
	"strings"
)

const metricsOff = "off"

// setMetrics looks up no names: the mesh may be the only way to a resolver.
func (c *Config) setMetrics(text string) error {
	literal := text
	switch host, port, _ := strings.Cut(strings.ToLower(text), ":"); {
	case strings.EqualFold(text, metricsOff):
		return nil
	case host == "":
		literal = "[::]:" + port
	case host == "localhost":
		literal = "127.0.0.1:" + port
	}
	address, err := netip.ParseAddrPort(literal)
	if err != nil || address.Port() == 0 {
		return fmt.Errorf("%q is not an IP address with a port from 1 to 65535; write 127.0.0.1:9654, [::1]:9654, :9654 for every address, or off", text)
	}
	c.Metrics = netip.AddrPortFrom(address.Addr().Unmap(), address.Port())
	return nil
}
