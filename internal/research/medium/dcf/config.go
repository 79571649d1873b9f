package dcf

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"mcrd/internal/phy"
)

// Propagation is the law by which a signal weakens with distance.
type Propagation uint8

// The propagation models.
const (
	TwoRay    Propagation = iota // as the square of distance up to 86 m, then as its fourth power
	FreeSpace                    // as the square of distance
)

// Fading is the random change of signal strength, drawn anew for each frame and receiver.
type Fading uint8

// The fading models.
const (
	NoFading Fading = iota
	Rayleigh        // no line of sight
	Rician          // a line of sight, as strong as Config.RicianK says
)

const (
	// RTSOff is an RTS threshold that no frame passes.
	RTSOff = math.MaxInt32
	// MaxPacket is the largest IP packet that one frame carries.
	MaxPacket = 2304 - llcLen
	// AutoMCS leaves the MCS, and the width and streams up to the radio's, to a rate control like Minstrel.
	AutoMCS = -1
	// maxRange is the longest range, in metres.
	maxRange = 1e6
)

// A Discipline is the order in which packets leave a station's queue.
type Discipline uint8

// The disciplines.
const (
	FIFO    Discipline = iota // with video and voice ahead of the rest
	FQCoDel                   // mac80211's: fq_codel for each receiver and category, with ECN
)

// Config describes the radios, which are all alike. Start from [DefaultConfig].
type Config struct {
	Standard Standard
	// DataRate is for unicast data under 802.11a, b and g, and may be Auto. BasicRate is for broadcasts,
	// and for RTS, CTS and those standards' ACK unless the data itself goes slower.
	DataRate, BasicRate Rate
	// Under 802.11n and ac unicast data has an MCS, which is that of one stream, and a Width in MHz.
	MCS, Width, Streams int
	ShortGuard          bool
	// MaxAggregate is the length of the longest A-MPDU in bytes. Under 0 each packet goes alone.
	MaxAggregate int
	// RTSThreshold is the size in bytes above which a unicast frame follows RTS and CTS.
	RTSThreshold int
	// Range is how far a frame can be decoded, in metres. With an automatic rate it is the range of
	// the slowest; see [Config.RangeAt].
	Range float64
	// SenseRange is how far a frame keeps others from sending, and disturbs their reception.
	SenseRange float64
	// Queue is how many packets may wait behind those that are being sent.
	Queue      int
	Discipline Discipline

	Propagation Propagation
	// Loss is the chance that a receiver loses a frame which it would otherwise decode. Each subframe has its own.
	Loss   float64
	Fading Fading
	// RicianK is the power of the direct path over that of the scattered ones.
	RicianK float64
	// CaptureRatio is how many times stronger a frame must be than a later one to survive it. Under 802.11n and ac
	// it is what the detection of a preamble needs over the sum of all other signals, with one antenna.
	CaptureRatio float64
	// ShortRetries limits the attempts at an RTS or at a frame sent without one,
	// and LongRetries those at a frame that follows a CTS.
	ShortRetries, LongRetries int
}

// DefaultConfig is the radio of most ad hoc routing studies: 802.11b at 2 Mb/s with RTS/CTS.
func DefaultConfig() Config {
	return Config{
		DataRate: 2 * Mbps, BasicRate: Mbps,
		Range: 250, SenseRange: 550, Queue: 50,
		RicianK: 4, CaptureRatio: 10, ShortRetries: 7, LongRetries: 4,
	}
}

// DefaultConfigFor is a standard's usual radio. That of 802.11n and ac is set as Linux sets one.
func DefaultConfigFor(s Standard) Config {
	c := DefaultConfig()
	if c.Standard = s; s != Dot11b {
		c.DataRate, c.BasicRate = 6*Mbps, 6*Mbps
	}
	if s.Aggregates() {
		c.MCS, c.Width, c.Streams, c.MaxAggregate = AutoMCS, 20, 1, maxHTAggregate
		c.RTSThreshold, c.Queue, c.Discipline = RTSOff, 8192, FQCoDel
		c.CaptureRatio = 2.5 // 4 dB, as in ns-3
	}
	return c
}

// PHY is how the radios use their channel.
func (c Config) PHY() phy.Config {
	if !c.Standard.Aggregates() {
		return phy.Config{}
	}
	return phy.Config{Format: c.Standard.Format(), Width: c.Width, Streams: c.Streams, ShortGuard: c.ShortGuard}
}

// AutoRate reports whether each link finds a rate of its own.
func (c Config) AutoRate() bool {
	if c.Standard.Aggregates() {
		return c.MCS == AutoMCS
	}
	return c.DataRate == Auto
}

// Modes lists those in which unicast data may go, slowest first. The Config must be valid.
func (c Config) Modes() []phy.Mode {
	switch {
	case c.Standard.Aggregates() && c.AutoRate():
		return c.PHY().Modes()
	case c.Standard.Aggregates():
		fixed, _ := c.PHY().Mode(c.MCS)
		return []phy.Mode{fixed}
	}
	return slices.DeleteFunc(c.Standard.legacyModes(), func(m phy.Mode) bool { return !c.AutoRate() && rateOf(m) != c.DataRate })
}

// Validate returns the first thing that is wrong with c.
func (c Config) Validate() error {
	rates := c.Standard.Rates()
	// The comparisons are written so that NaN fails them.
	switch {
	case c.Standard > Dot11ac || c.Propagation > FreeSpace || c.Fading > Rician || c.Discipline > FQCoDel:
		return errors.New("unknown standard, propagation, fading or queue discipline")
	case c.DataRate != Auto && !slices.Contains(rates, c.DataRate):
		return fmt.Errorf("%v has no data rate of %v Mb/s; it has %v", c.Standard, c.DataRate, rates)
	case !slices.Contains(rates, c.BasicRate):
		return fmt.Errorf("%v has no basic rate of %v Mb/s; it has %v", c.Standard, c.BasicRate, rates)
	case c.RTSThreshold < 0:
		return fmt.Errorf("the RTS threshold is %d; it cannot be negative", c.RTSThreshold)
	case !(c.Range > 0 && c.Range <= maxRange):
		return fmt.Errorf("the range is %v m; it must be above 0 and at most %.0f", c.Range, maxRange)
	case !(c.SenseRange >= c.Range && c.SenseRange <= maxRange):
		return fmt.Errorf("the carrier sense range is %v m; it must be from the range, %v, to %.0f", c.SenseRange, c.Range, maxRange)
	case c.Queue < 1:
		return fmt.Errorf("the queue holds %d packets; it must hold at least 1", c.Queue)
	case !(c.Loss >= 0 && c.Loss <= 1):
		return fmt.Errorf("the loss is %v; it must be from 0 to 1", c.Loss)
	case !(c.RicianK >= 0 && c.RicianK <= math.MaxFloat32):
		return fmt.Errorf("the Rician K factor is %v; it must be a number from 0 up", c.RicianK)
	case !(c.CaptureRatio > 1):
		return fmt.Errorf("the capture ratio is %v; it must be above 1", c.CaptureRatio)
	case min(c.ShortRetries, c.LongRetries) < 1 || max(c.ShortRetries, c.LongRetries) > math.MaxUint8:
		return fmt.Errorf("the retry limits are %d and %d; each must be from 1 to 255", c.ShortRetries, c.LongRetries)
	case c.Standard.Aggregates():
		return c.validateMCS()
	}
	return nil
}

func (c Config) validateMCS() error {
	if _, ok := c.PHY().Mode(max(c.MCS, 0)); !ok || c.MCS < AutoMCS {
		return fmt.Errorf("%v has no MCS %d at %d MHz with %d streams", c.Standard, max(c.MCS, 0), c.Width, c.Streams)
	}
	if longest := c.Standard.MaxAggregate(); c.MaxAggregate < 0 || c.MaxAggregate > longest {
		return fmt.Errorf("the longest A-MPDU is %d bytes; under %v it must be from 0 to %d", c.MaxAggregate, c.Standard, longest)
	}
	return nil
}

// RangeAt is how far frames at a legacy rate can be decoded, or 0 if the standard lacks the rate.
// With a fixed data rate that is Range. With an automatic one, faster rates need a stronger signal.
func (c Config) RangeAt(r Rate) float64 {
	for _, m := range c.Standard.legacyModes() {
		if rateOf(m) == r {
			return c.rangeOf(m)
		}
	}
	return 0
}

func (c Config) rangeOf(m phy.Mode) float64 {
	extra := m.Sensitivity - c.Standard.legacyModes()[0].Sensitivity
	if extra == 0 || !c.AutoRate() {
		return c.Range
	}
	return c.Propagation.distance(c.Propagation.gain(c.Range*c.Range) * math.Pow(10, float64(extra)/10))
}
