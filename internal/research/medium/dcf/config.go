package dcf

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
)

// A Standard is a physical layer: its rates and its timing.
type Standard uint8

// The standards. 802.11g is taken without 802.11b stations, so it has short slots.
const (
	Dot11b Standard = iota
	Dot11a
	Dot11g
)

func (s Standard) String() string {
	switch s {
	case Dot11a:
		return "802.11a"
	case Dot11g:
		return "802.11g"
	default:
		return "802.11b"
	}
}

// Rates lists the standard's rates, slowest first.
func (s Standard) Rates() []Rate {
	var rates []Rate
	for _, m := range s.modes() {
		rates = append(rates, m.rate)
	}
	return rates
}

// A Rate is a bit rate in kb/s.
type Rate int

const (
	// Auto is the fastest data rate that the signal to each neighbour allows.
	Auto Rate = 0
	// Mbps is one megabit a second.
	Mbps Rate = 1000
)

// InMbps gives the rate in Mb/s.
func (r Rate) InMbps() float64 { return float64(r) / float64(Mbps) }

// String gives the rate in Mb/s.
func (r Rate) String() string {
	if r == Auto {
		return "auto"
	}
	return strconv.FormatFloat(r.InMbps(), 'f', -1, 64)
}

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
	// maxRange is the longest range, in metres.
	maxRange = 1e6
)

// Config describes the radios, which are all alike. Start from [DefaultConfig].
type Config struct {
	Standard Standard
	// DataRate is for unicast data, and may be Auto. BasicRate is for broadcasts, and for
	// RTS, CTS and ACK unless the data itself goes slower.
	DataRate, BasicRate Rate
	// RTSThreshold is the size in bytes above which a unicast frame follows RTS and CTS.
	RTSThreshold int
	// Range is how far a frame can be decoded, in metres. With Auto it is the range of
	// the slowest rate; see [Config.RangeAt].
	Range float64
	// SenseRange is how far a frame keeps others from sending, and disturbs their reception.
	SenseRange float64
	// Queue is how many packets may wait behind the one that is being sent.
	Queue int

	Propagation Propagation
	// Loss is the chance that a receiver loses a frame which it would otherwise decode.
	Loss   float64
	Fading Fading
	// RicianK is the power of the direct path over that of the scattered ones.
	RicianK float64
	// CaptureRatio is how many times stronger a frame must be than a later one to survive it.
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

// Validate returns the first thing that is wrong with c.
func (c Config) Validate() error {
	rates := c.Standard.Rates()
	// The comparisons are written so that NaN fails them.
	switch {
	case c.Standard > Dot11g || c.Propagation > FreeSpace || c.Fading > Rician:
		return errors.New("unknown standard, propagation or fading")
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
	}
	return nil
}

// RangeAt is how far frames at a rate can be decoded, or 0 if the standard lacks the rate.
// With a fixed data rate that is Range. With Auto, faster rates need a stronger signal.
func (c Config) RangeAt(r Rate) float64 {
	modes := c.Standard.modes()
	i := slices.IndexFunc(modes, func(m mode) bool { return m.rate == r })
	switch {
	case i < 0:
		return 0
	case i == 0 || c.DataRate != Auto:
		return c.Range
	}
	margin := math.Pow(10, (modes[i].sensitivity-modes[0].sensitivity)/10)
	return c.Propagation.distance(c.Propagation.gain(c.Range*c.Range) * margin)
}
