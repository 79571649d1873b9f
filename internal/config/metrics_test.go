package config

import (
	"net/netip"
	"testing"
)

func TestMetricsAddresses(t *testing.T) {
	for text, want := range map[string]string{
		"127.0.0.1:9654": "127.0.0.1:9654", "LocalHost:80": "127.0.0.1:80", ":9654": "[::]:9654", "[::1]:9654": "[::1]:9654",
		"Off": netip.AddrPort{}.String(),
	} {
		var c Config
		if err := c.setMetrics(text); err != nil || c.Metrics.String() != want {
			t.Errorf("%q gives %v, %v; want %s", text, c.Metrics, err, want)
		}
	}
	for _, text := range []string{"9654", "10.9.0.1", ":0", ":65536", "::1:9654", "node1:9654", "http://10.9.0.1:9654"} {
		if c := new(Config); c.setMetrics(text) == nil {
			t.Errorf("%q was taken for %v", text, c.Metrics)
		}
	}
}
