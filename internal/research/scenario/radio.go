package scenario

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"mcrd/internal/driver"
	"mcrd/internal/phy"
	"mcrd/internal/research/medium/dcf"
)

// senseFactor is the default carrier sense range over the range: ns-2's 550 m over 250 m.
const senseFactor = 2.2

// idealDriver stands for no profile.
const idealDriver = "ideal"

func (b *builder) radio(s *Scenario) {
	t := b.doc.Radio
	c := dcf.DefaultConfigFor(b.standard(t.Standard))
	if c.Standard.Aggregates() {
		b.refuse(c.Standard, "which has radio.mcs", "radio.data_rate")
		b.mcs(&c)
	} else {
		b.refuse(c.Standard, "only with 802.11n and ac",
			"radio.mcs", "radio.width", "radio.streams", "radio.guard_interval", "radio.max_ampdu")
	}
	if b.has("radio.data_rate") && !c.Standard.Aggregates() {
		c.DataRate = b.rate("radio.data_rate", t.DataRate, c.Standard, append(c.Standard.Rates(), dcf.Auto))
	}
	if key := "radio.basic_rate"; b.forThisStandard(key) || b.has(key) && !c.Standard.Aggregates() {
		c.BasicRate = b.rate(key, t.BasicRate, c.Standard, c.Standard.Rates())
	}
	if b.has("radio.rts_threshold") {
		c.RTSThreshold = b.rtsThreshold(t.RTSThreshold)
	}
	c.Range = within(b, "radio.range", t.Range, 1, maxDistance)
	c.SenseRange = min(math.Round(c.Range*senseFactor*1000)/1000, maxDistance)
	if b.has("radio.carrier_sense_range") {
		if c.SenseRange = within(b, "radio.carrier_sense_range", t.SenseRange, 1, maxDistance); c.SenseRange < c.Range {
			b.failf("radio.carrier_sense_range", "radio.carrier_sense_range is %v, less than the range of %v", c.SenseRange, c.Range)
		}
	}
	b.queue(&c)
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
	if b.has("radio.capture_ratio") {
		c.CaptureRatio = within(b, "radio.capture_ratio", t.CaptureRatio, 1.01, 1e12)
	}
	c.ShortRetries = within(b, "radio.short_retries", t.ShortRetries, 1, math.MaxUint8)
	c.LongRetries = within(b, "radio.long_retries", t.LongRetries, 1, math.MaxUint8)
	if err := c.Validate(); err != nil {
		b.failf("radio", "%w", err)
	}
	s.fixed.Radio = c
	if name := choose(b, "radio.driver", t.Driver, append([]string{idealDriver}, driver.Names()...)...); name != idealDriver {
		profile, _ := driver.Named(name)
		s.fixed.Driver = &profile
	}
}

func (b *builder) standard(word string) dcf.Standard {
	var names []string
	for _, s := range dcf.Standards() {
		names = append(names, s.String())
	}
	return dcf.Standards()[slices.Index(names, choose(b, "radio.standard", word, names...))]
}

// forThisStandard reports whether the user gave a key, and did not then change the standard that it was written for.
func (b *builder) forThisStandard(key string) bool {
	return b.overridden(key) || b.has(key) && !b.overridden("radio.standard")
}

// refuse fails on keys that a standard has no use for.
func (b *builder) refuse(standard dcf.Standard, why string, keys ...string) {
	for _, key := range keys {
		if b.forThisStandard(key) {
			b.failf(key, "%s does not go with %v, %s", key, standard, why)
		}
	}
}

// mcs reads the keys of 802.11n and ac.
func (b *builder) mcs(c *dcf.Config) {
	t, format := b.doc.Radio, c.Standard.Format()
	if c.Width = t.Width; !slices.Contains(format.Widths(), t.Width) {
		b.failf("radio.width", "radio.width cannot be %d; %v has these, in MHz: %v", t.Width, c.Standard, format.Widths())
	}
	c.Streams = within(b, "radio.streams", t.Streams, 1, phy.MaxStreams)
	c.ShortGuard = choose(b, "radio.guard_interval", t.GuardInterval, "long", "short") == "short"
	c.MaxAggregate = within(b, "radio.max_ampdu", t.MaxAMPDU, 0, c.Standard.MaxAggregate())
	if t.MCS.text == "auto" {
		return
	}
	mcs, err := strconv.Atoi(t.MCS.text)
	perStream, highest := format.MaxMCS()+1, format.MaxMCS()
	if format == phy.HT { // whose numbers count the streams too
		highest = perStream*phy.MaxStreams - 1
	}
	if mcs >= perStream && mcs <= highest {
		if streams := mcs/perStream + 1; b.has("radio.streams") && streams != c.Streams {
			b.failf("radio.mcs", "MCS %d of %v has %d streams, but radio.streams is %d", mcs, c.Standard, streams, c.Streams)
		}
		mcs, c.Streams = mcs%perStream, mcs/perStream+1
	}
	if err != nil || mcs < 0 || mcs >= perStream {
		b.failf("radio.mcs", `radio.mcs must be "auto" or from 0 to %d under %v, not %.40q`, highest, c.Standard, t.MCS.text)
	} else if _, ok := c.PHY().Mode(mcs); !ok {
		b.failf("radio.mcs", "%v has no MCS %d with a width of %d MHz and radio.streams = %d", c.Standard, mcs, c.Width, c.Streams)
	}
	c.MCS = mcs
}

func (b *builder) queue(c *dcf.Config) {
	const key = "radio.queue_discipline"
	if b.has("radio.queue") {
		c.Queue = within(b, "radio.queue", b.doc.Radio.Queue, 1, maxQueue)
	}
	if !b.has(key) {
		return
	}
	if c.Discipline = dcf.FIFO; choose(b, key, b.doc.Radio.Discipline, "fifo", "fq_codel") == "fq_codel" {
		c.Discipline = dcf.FQCoDel
	}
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
