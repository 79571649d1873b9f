package aodv

import (
	"errors"
	"math"
	"testing"
	"time"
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

func TestReconfigureKeepsRoutesAndAppliesToTheNextSearch(t *testing.T) {
	m := newMesh(t, preset("aodv"), hotSpot)
	m.at("R").radio.Busy = 0.7
	f := m.pingD("S", 2*time.Second)
	m.run(time.Second)
	s := m.at("S").node
	if s.Reconfigure(m.now, Config{}) == nil {
		t.Error("took an empty configuration")
	}
	if err := s.Reconfigure(m.now, preset("mcr")); err != nil {
		t.Fatal(err)
	}
	m.run(1100 * ms)
	m.wantAllAnswered(f)
	m.wantPath("S-R-D")

	m.run(time.Minute)
	m.pingD("S", time.Second)
	m.run(time.Second)
	m.wantPaths("S-A-B-D")
}
