package scenario

import (
	"strings"
	"time"

	"mcrd/internal/input/tomlfile"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/world"
)

// A document is a scenario file as it is written.
type document struct {
	Description string            `toml:"description"`
	Duration    tomlfile.Duration `toml:"duration"`
	Protocols   []string          `toml:"protocols"`
	Seeds       int               `toml:"seeds"`
	Radio       radioTable        `toml:"radio"`
	Load        loadTable         `toml:"load"`
	Nodes       nodesTable        `toml:"nodes"`
	Traffic     trafficTable      `toml:"traffic"`
	Flows       []flowTable       `toml:"flow"`
	Events      []eventTable      `toml:"event"`
	Settings    map[string]any    `toml:"settings"`
	Sweep       map[string]any    `toml:"sweep"`
}

type radioTable struct {
	Standard      string       `toml:"standard"`
	DataRate      numberOrWord `toml:"data_rate"`
	MCS           numberOrWord `toml:"mcs"`
	Width         int          `toml:"width"`
	Streams       int          `toml:"streams"`
	GuardInterval string       `toml:"guard_interval"`
	MaxAMPDU      int          `toml:"max_ampdu"`
	Driver        string       `toml:"driver"`
	BasicRate     numberOrWord `toml:"basic_rate"`
	RTSThreshold  numberOrWord `toml:"rts_threshold"`
	Range         float64      `toml:"range"`
	SenseRange    float64      `toml:"carrier_sense_range"`
	Queue         int          `toml:"queue"`
	Discipline    string       `toml:"queue_discipline"`
	Propagation   string       `toml:"propagation"`
	Loss          float64      `toml:"loss"`
	Fading        string       `toml:"fading"`
	RicianK       float64      `toml:"rician_k"`
	CaptureRatio  float64      `toml:"capture_ratio"`
	ShortRetries  int          `toml:"short_retries"`
	LongRetries   int          `toml:"long_retries"`
}

type loadTable struct {
	Source string            `toml:"source"`
	Window tomlfile.Duration `toml:"window"`
}

type nodesTable struct {
	Positions [][2]float64      `toml:"positions"`
	Movement  string            `toml:"movement"`
	Topology  string            `toml:"topology"`
	Layout    string            `toml:"layout"`
	Count     int               `toml:"count"`
	Rows      int               `toml:"rows"`
	Columns   int               `toml:"columns"`
	Spacing   float64           `toml:"spacing"`
	Area      [2]float64        `toml:"area"`
	Connected bool              `toml:"connected"`
	MaxSpeed  float64           `toml:"max_speed"`
	MinSpeed  float64           `toml:"min_speed"`
	Pause     tomlfile.Duration `toml:"pause"`
}

type trafficTable struct {
	File         string            `toml:"file"`
	Flows        int               `toml:"flows"`
	Kind         string            `toml:"kind"`
	Rate         float64           `toml:"rate"`
	Size         int               `toml:"size"`
	ECN          bool              `toml:"ecn"`
	Start        tomlfile.Duration `toml:"start"`
	StartWindow  tomlfile.Duration `toml:"start_window"`
	Stop         tomlfile.Duration `toml:"stop"`
	FlowDuration tomlfile.Duration `toml:"flow_duration"`
	Concurrent   int               `toml:"concurrent"`
	MaxDistance  float64           `toml:"max_distance"`
}

type flowTable struct {
	Src        int               `toml:"src"`
	Dst        int               `toml:"dst"`
	Kind       string            `toml:"kind"`
	Rate       float64           `toml:"rate"`
	Size       int               `toml:"size"`
	ECN        bool              `toml:"ecn"`
	Start      tomlfile.Duration `toml:"start"`
	Stop       tomlfile.Duration `toml:"stop"`
	Background bool              `toml:"background"`
}

type eventTable struct {
	At     tomlfile.Duration `toml:"at"`
	Action string            `toml:"action"`
	Node   int               `toml:"node"`
	Until  tomlfile.Duration `toml:"until"`
}

// A numberOrWord is a value that may be either, as in 2 or "auto".
type numberOrWord struct{ text string }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (n *numberOrWord) UnmarshalText(text []byte) error {
	n.text = strings.ToLower(strings.TrimSpace(string(text)))
	return nil
}

// defaults holds the defaults that depend on no other key.
func defaults() document {
	radio := dcf.DefaultConfigFor(dcf.Dot11n)
	return document{
		Duration:  tomlfile.Duration{Duration: time.Minute},
		Protocols: []string{"aodv", "adaptive"},
		Seeds:     1,
		Radio: radioTable{
			Standard: "802.11b", Driver: idealDriver, Propagation: "two-ray", Fading: "none",
			MCS: numberOrWord{"auto"}, Width: radio.Width, Streams: radio.Streams, GuardInterval: "long", MaxAMPDU: radio.MaxAggregate,
			Range: radio.Range, RicianK: radio.RicianK,
			ShortRetries: radio.ShortRetries, LongRetries: radio.LongRetries,
		},
		Load:    loadTable{Source: "auto"},
		Nodes:   nodesTable{Count: 50, Rows: 5, Columns: 5, Spacing: 200, Area: [2]float64{1500, 300}},
		Traffic: trafficTable{Kind: string(world.CBR), Rate: 4, Size: 512, ECN: true, Start: tomlfile.Duration{Duration: time.Second}},
	}
}
