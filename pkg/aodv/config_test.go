package aodv

import (
	"errors"
	"math"
	"testing"
)

func TestValidateNamesTheField(t *testing.T) {
	for field, spoil := range map[string]func(*Config){
		"Metric":        func(c *Config) { c.Metric = "etx" },
		"Margin":        func(c *Config) { c.Margin = math.NaN() },
		"ProbeInterval": func(c *Config) { c.ProbeInterval = -1 },
		"NetDiameter":   func(c *Config) { c.NetDiameter = 0 },
	} {
		cfg := preset("mcr", spoil)
		if bad, ok := errors.AsType[*ConfigError](cfg.Validate()); !ok || bad.Field != field {
			t.Errorf("a bad %s gave %v", field, cfg.Validate())
		}
	}
}

func TestSequenceNumbersWrapPastZero(t *testing.T) {
	const last = Seq(math.MaxUint32)
	if last.next() != 1 || !last.next().after(last) || last.after(1) || !last.after(0) || Seq(0).after(last) {
		t.Error("the order is wrong at the wrap")
	}
}
