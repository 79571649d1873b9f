package scenario

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"mcrd/internal/research/medium/dcf"
)

// senseFactor is the default carrier sense range over the range: ns-2's 550 m over 250 m.
const senseFactor = 2.2

func (b *builder) radio(s *Scenario) {
	t, c := b.doc.Radio, dcf.DefaultConfig()
	switch choose(b, "radio.standard", t.Standard, "802.11b", "802.11a", "802.11g") {
	case "802.11a":
		c.Standard, c.DataRate, c.BasicRate = dcf.Dot11a, 6*dcf.Mbps, 6*dcf.Mbps
	case "802.11g":
		c.Standard, c.DataRate, c.BasicRate = dcf.Dot11g, 6*dcf.Mbps, 6*dcf.Mbps
	}
	if b.has("radio.data_rate") {
		c.DataRate = b.rate("radio.data_rate", t.DataRate, c.Standard, append(c.Standard.Rates(), dcf.Auto))
	}
	if b.has("radio.basic_rate") {
		c.BasicRate = b.rate("radio.basic_rate", t.BasicRate, c.Standard, c.Standard.Rates())
	}
	c.RTSThreshold = b.rtsThreshold(t.RTSThreshold)
	c.Range = within(b, "radio.range", t.Range, 1, maxDistance)
	c.SenseRange = min(math.Round(c.Range*senseFactor*1000)/1000, maxDistance)
	if b.has("radio.carrier_sense_range") {
		if c.SenseRange = within(b, "radio.carrier_sense_range", t.SenseRange, 1, maxDistance); c.SenseRange < c.Range {
			b.failf("radio.carrier_sense_range", "radio.carrier_sense_range is %v, less than the range of %v", c.SenseRange, c.Range)
		}
	}
	c.Queue = within(b, "radio.queue", t.Queue, 1, maxQueue)
	if choose(b, "radio.propagation", t.Propagation, "two-ray", "free-space") == "free-space" {
		c.Propagation = dcf.FreeSpace
	}
	switch choose(b, "radio.fading", t.Fading, "none", "rayleigh", "rician") {
	case "rayleigh":
		c.Fading = dcf.Rayleigh
	case "rician":
		c.Fading = dcf.Rician
	}
	c.Loss = within(b, "radio.loss", t.Loss, 0, 1)
	c.RicianK = within(b, "radio.rician_k", t.RicianK, 0, 1e6)
	c.CaptureRatio = within(b, "radio.capture_ratio", t.CaptureRatio, 1.01, 1e12)
	c.ShortRetries = within(b, "radio.short_retries", t.ShortRetries, 1, math.MaxUint8)
	c.LongRetries = within(b, "radio.long_retries", t.LongRetries, 1, math.MaxUint8)
	if err := c.Validate(); err != nil {
		b.failf("radio", "%w", err)
	}
	s.fixed.Radio = c
}

func (b *builder) rate(key string, value numberOrWord, standard dcf.Standard, choices []dcf.Rate) dcf.Rate {
	text := value.text
	if mbps, err := strconv.ParseFloat(text, 64); err == nil {
		text = fmt.Sprint(mbps)
	}
	var names []string
	for _, rate := range choices {
		if rate.String() == text {
			return rate
		}
		names = append(names, rate.String())
	}
	b.failf(key, "%s cannot be %.40q; %v has these, in Mb/s: %s", key, value.text, standard, strings.Join(names, ", "))
	return choices[0]
}

func (b *builder) rtsThreshold(value numberOrWord) int {
	if value.text == "off" {
		return dcf.RTSOff
	}
	bytes, err := strconv.ParseUint(value.text, 10, 16)
	if err != nil {
		b.failf("radio.rts_threshold", `radio.rts_threshold must be "off" or bytes from 0 to 65535, not %.40q`, value.text)
	}
	return int(bytes)
}
