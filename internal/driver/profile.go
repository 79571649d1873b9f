package driver

import "time"

// A Profile is what one driver, or one family of them, gives.
type Profile struct {
	Name string
	// Modules are the beginnings of the names that the kernel gives the driver, as ethtool -i shows them.
	Modules []string
	// Mesh says that it has 802.11s. All have IBSS, on some firmware.
	Mesh bool

	Monitor Monitor
	Stamps  Stamps
	// NumbersAggregates says that subframes bear radiotap's A-MPDU field.
	NumbersAggregates bool

	// Status says which of the radio's own frames a monitor shows with their fate, and StatusRate and
	// StatusRetries what else it shows of them.
	Status                    Status
	StatusRate, StatusRetries bool
	// StatusInterval is the time between the frames to one station that the driver shows unasked under [Sampled].
	StatusInterval time.Duration

	// Failures says what a station's count of failed frames holds, and Retries that it has one of retries.
	Failures Failures
	Retries  bool
	// Expected says that the driver's rate control is Minstrel, which gives an expected throughput.
	Expected bool
	// Queues says that packets wait in mac80211's fq_codel queues, whose length can be read.
	Queues bool

	Survey Survey
}

// Monitor says which frames of other stations a monitor shows beside a running interface.
type Monitor uint8

// The kinds of monitor.
const (
	AllFrames Monitor = iota
	NoControlFrames
	OwnTraffic // those addressed to the radio, and broadcasts
	NoMonitor
)

// Stamps says how the subframes of an A-MPDU are stamped. mac80211 moves every stamp to a frame's first byte.
type Stamps uint8

// The ways to stamp.
const (
	EachSubframe Stamps = iota
	Shared              // all bear the first one's
	LastSubframe        // only the last bears one
)

// Status says which frames a driver reports on.
type Status uint8

// The kinds of transmit status. A socket requests it with SO_WIFI_STATUS.
const (
	EveryFrame Status = iota
	OnRequest
	Sampled  // on request, and one in each StatusInterval
	FalseACK // every frame, but as acknowledged unless status was requested
	NoStatus
)

// Failures says what a station's count of failed frames holds.
type Failures uint8

// The kinds of count.
const (
	EveryFailure   Failures = iota
	WithRetries             // failures and retries together
	RequestedOnly           // failures of the frames whose status was requested
	WholeInterface          // failures to all stations, as are the other counts
)

// Survey says which times a driver's channel survey has. The zero value has none.
type Survey struct {
	Busy, Receiving, Sending bool
	// Retunes says that asking for it takes the radio off its channel.
	Retunes bool
}
